/* SPDX-License-Identifier: GPL-2.0-or-later WITH Linux-syscall-note */
/*
 * The ABI of /dev/cia309, the CANopen layer of the cia309 gateway.
 *
 * There are two kinds of operation, each with one structure:
 *
 *  - File operations (info, attach, subscribe and the like) finish within the
 *    call. Only a detach waits for the bus, until its last frames have left.
 *  - Requests go to one network and start with a struct cia309_header. They
 *    may take time, and complete exactly once.
 *
 * Both can be issued as a blocking ioctl or as an IORING_OP_URING_CMD. Where
 * io_uring is forbidden, CIA309_IOC_SUBMIT and CIA309_IOC_REAP run requests
 * without blocking; these two are ioctls only. The result is always zero or a
 * negative errno, unless an operation says that it returns a count.
 *
 * Fields are inputs unless marked "out". Reserved fields and unknown flags must
 * be zero, or the operation fails with EINVAL; an unknown operation fails with
 * ENOTTY. That is how the ABI grows. Layouts are the same for 32- and 64-bit
 * programs.
 *
 * A file that is not open for writing can only observe: whatever would send a
 * frame or change a network fails with EBADF.
 */
#ifndef _UAPI_LINUX_CIA309_H
#define _UAPI_LINUX_CIA309_H

#include <linux/can.h>
#include <linux/ioctl.h>
#include <linux/types.h>

#define CIA309_ABI_VERSION 1

#define CIA309_MAX_NETWORKS 32
#define CIA309_MAX_NODE 127
#define CIA309_MAX_FILTERS 64
#define CIA309_MAX_PDOS 512
#define CIA309_PDO_ENTRIES 64
#define CIA309_EMCY_HISTORY 8
#define CIA309_NAME_SIZE 16
#define CIA309_SDO_MAX_SIZE (16U << 20)
#define CIA309_SDO_MAX_TIMEOUT_MS 600000

/*
 * Each open file and each subscriber costs time in which no SYNC can be sent. Past
 * these, open() and CIA309_IOC_SUBSCRIBE fail with EUSERS; the last few of either
 * need CAP_NET_ADMIN. A file that has subscribed counts until it is closed.
 */
#define CIA309_MAX_FILES 256
#define CIA309_MAX_SUBSCRIBERS 32
#define CIA309_KEPT_FOR_ADMIN 4

#define CIA309_FEATURE_URING (1U << 0)
#define CIA309_FEATURE_SDO (1U << 1)
#define CIA309_FEATURE_NMT (1U << 2)
#define CIA309_FEATURE_FRAMES (1U << 3)
#define CIA309_FEATURE_SYNC (1U << 4) /* and TIME */
#define CIA309_FEATURE_PDO (1U << 5)
#define CIA309_FEATURE_ERROR_CONTROL (1U << 6) /* and EMCY */
#define CIA309_FEATURE_WATCHDOG (1U << 7)
#define CIA309_FEATURE_IMAGE (1U << 8)
#define CIA309_FEATURE_SDO_PIECES (1U << 9) /* and progress */
#define CIA309_FEATURE_PDO_COMMIT (1U << 10) /* and the interlock */
#define CIA309_FEATURE_SYNC_SPIN (1U << 11)

/**
 * struct cia309_info - what this module can do; every field is out
 * @abi_version: CIA309_ABI_VERSION of the module. Test @features instead.
 * @features: CIA309_FEATURE_* bits
 * @networks: the attached networks; bit 0 is network 1
 * @max_requests: requests that one file may have unfinished
 * @max_bytes: SDO data that one file may make the kernel hold
 * @max_events: events that wait for one file before some are lost
 * @reserved: zeroed
 *
 * Past @max_requests or @max_bytes a request fails with ENOBUFS.
 */
struct cia309_info {
	__u32 abi_version;
	__u32 features;
	__u32 networks;
	__u32 max_requests;
	__u32 max_bytes;
	__u32 max_events;
	__u32 reserved[10];
};

/* Detach the network when this file is closed. */
#define CIA309_ATTACH_TRANSIENT (1U << 0)
/* Succeed even if the interface does not exist yet. */
#define CIA309_ATTACH_WAIT (1U << 1)

/**
 * struct cia309_attach - run a network on a CAN interface
 * @interface: its name, NUL-terminated, in the caller's network namespace
 * @flags: CIA309_ATTACH_* bits
 * @network: 1 to CIA309_MAX_NETWORKS, or 0 for any; out: the number
 * @node_id: the gateway's node-ID, announced by a boot-up message. With 0 the
 *	gateway is a mere client, and sends nothing of its own accord. A network
 *	that exists already keeps the node-ID that it has.
 * @adopted: out: 1 if the network was running already, and is left as it was.
 *	It is 0 for the first attach to one that the device tree has made.
 * @reserved: zero
 *
 * The network follows the name: it lets go of an interface that is deleted or
 * renamed, and takes up the next CAN interface that bears the name.
 *
 * The file becomes the network's owner. Any file may send requests, but no
 * other file can detach the network while it has an owner. It outlives its owner,
 * until it is adopted by another attach or detached, or the module is unloaded.
 *
 * Errors: EPERM without CAP_NET_ADMIN; ENODEV for no such interface;
 * EMEDIUMTYPE if it is not a CAN interface; EBUSY if another file owns the
 * network; EEXIST if the number has another interface; EADDRINUSE if the
 * interface has another number; ENOSPC if no number is free.
 */
struct cia309_attach {
	char interface[CIA309_NAME_SIZE];
	__u32 flags;
	__u16 network;
	__u8 node_id;
	__u8 adopted;
	__u32 reserved[6];
};

/**
 * struct cia309_detach - end a network
 * @flags: zero
 * @network: its number
 * @reserved: zero
 *
 * Unfinished requests fail with ESHUTDOWN, and the outputs take their safe
 * action.
 *
 * Errors: EPERM without CAP_NET_ADMIN; ENXIO for no such network; EBUSY if
 * another file owns it.
 */
struct cia309_detach {
	__u32 flags;
	__u16 network;
	__u16 reserved[5];
};

#define CIA309_ANY_CPU 0xffffffffU
#define CIA309_MAX_SPIN_US 100

/**
 * struct cia309_schedule - place the thread that keeps a network's deadlines
 * @network: its number
 * @priority: in SCHED_FIFO, 1 to 99; at first 50
 * @cpu: where it runs, or CIA309_ANY_CPU, as at first
 * @spin_us: it wakes this long before each SYNC of ours, and spins until then, so that a
 *	late wake-up does not show. Up to CIA309_MAX_SPIN_US; at first 0.
 * @reserved: zero
 *
 * Errors: EPERM without CAP_SYS_NICE; ENXIO for no such network; EBUSY if another file
 * owns it; EINVAL if the CPU is not online; EOPNOTSUPP on Linux 5.10 for a priority other
 * than 1 or 50.
 */
struct cia309_schedule {
	__u16 network;
	__u16 priority;
	__u32 cpu;
	__u32 spin_us;
	__u32 reserved[1];
};

/* Cancel every request of this file, whatever its tag. */
#define CIA309_CANCEL_ALL (1U << 0)

/**
 * struct cia309_cancel - end this file's requests early
 * @tag: the tag of those to cancel
 * @flags: CIA309_CANCEL_* bits
 * @reserved: zero
 *
 * Returns how many were cancelled. Each completes with ECANCELED, and an SDO
 * transfer that has begun is aborted on the bus.
 */
struct cia309_cancel {
	__aligned_u64 tag;
	__u32 flags;
	__u32 reserved;
};

/*
 * At least one frame was given to the driver, or a TPDO has taken the value. A request
 * that fails without this bit had no effect on the bus; one that fails with it may
 * have had. A request that can send or change anything has the bit from its submission
 * until it is written back, so that it errs on the safe side if that never happens.
 */
#define CIA309_RESULT_STARTED (1U << 0)
/* The value came in an expedited SDO response. */
#define CIA309_RESULT_EXPEDITED (1U << 1)
/* That response did not say how many of its bytes are the value. */
#define CIA309_RESULT_UNSIZED (1U << 2)
/* The block protocol was used. */
#define CIA309_RESULT_BLOCK (1U << 3)
/* The transfer is open, and waits for its next piece. */
#define CIA309_RESULT_MORE (1U << 4)

/**
 * struct cia309_header - the start of every request
 * @tag: the caller's name for the request, for cancelling and reaping it
 * @flags: as the request defines them
 * @network: 1 to CIA309_MAX_NETWORKS
 * @result: out: CIA309_RESULT_* bits
 *
 * The whole request is written back when it completes, also with an error, so
 * it must stay in place until then. One that is refused for its form or for a limit
 * of the file is not written back.
 *
 * Errors of any request:
 *	ENXIO		no such network
 *	ENOBUFS		the file is at one of its limits
 *	ECANCELED	cancelled
 *	EINTR		a signal cancelled the blocking ioctl; it is never
 *			restarted, for that could repeat a write
 *	ESHUTDOWN	the network was detached
 *	EL2HLT		the gateway's NMT state does not allow it
 *
 * Errors of a request that sends, and of any that waits when the interface fails:
 *	ENODEV		the interface does not exist
 *	ENETDOWN	the interface is down
 *	ENOLINK		the controller is bus-off
 *	ECOMM		the interface sent nothing for a second
 *	ENODATA		the interface works, but has not confirmed this frame,
 *			which may or may not have been sent
 */
struct cia309_header {
	__aligned_u64 tag;
	__u32 flags;
	__u16 network;
	__u16 result;
};

/* Try the block protocol, and fall back if the device does not have it. */
#define CIA309_SDO_BLOCK (1U << 0)
/* Upload: drop what does not fit the buffer, instead of failing. */
#define CIA309_SDO_TRUNCATE (1U << 1)

/*
 * An object of any size can go in pieces. A request with MORE has at least
 * CIA309_SDO_MIN_PIECE bytes. If it completes with CIA309_RESULT_MORE, its length
 * says how many of them it has filled or sent; a download offers the rest again.
 * The node then waits CIA309_SDO_HOLD_MS for a request of the same file and object
 * with CONTINUE, or one with ABANDON; after that they fail with ESTALE. Devices
 * are often less patient. A block CRC is checked only with the last piece.
 *
 * EINVAL is for MORE with TRUNCATE, for CONTINUE with no bytes, and for a download
 * whose pieces do not add up to the total that it gave.
 */
#define CIA309_SDO_MORE (1U << 2)
#define CIA309_SDO_CONTINUE (1U << 3)
#define CIA309_SDO_ABANDON (1U << 4)
#define CIA309_SDO_MIN_PIECE 1024
#define CIA309_SDO_HOLD_MS 10000

/* The control bits of a COB-ID (CiA 301, 7.5.2). */
#define CIA309_COB_EXTENDED (1U << 29) /* the identifier has 29 bits */
#define CIA309_COB_NO_RTR (1U << 30) /* PDO */
#define CIA309_COB_PRODUCE (1U << 30) /* SYNC and TIME */
#define CIA309_COB_INVALID (1U << 31) /* PDO and EMCY: switched off */
#define CIA309_COB_CONSUME (1U << 31) /* TIME */

/**
 * struct cia309_sdo - read (upload) or write (download) one object
 * @hdr: with CIA309_SDO_* flags
 * @data: address of the buffer
 * @size: upload: room in the buffer; download: bytes to write. At most
 *	CIA309_SDO_MAX_SIZE.
 * @index: the object
 * @subindex: its sub-index
 * @node: the device, 1 to CIA309_MAX_NODE
 * @timeout_ms: how long the device may take for each response, counted from
 *	when our frame has left; 0 for CIA309_PARAM_SDO_TIMEOUT_MS
 * @cob_request: COB-ID from client to server, or 0 for 600h + @node
 * @cob_response: COB-ID from server to client, or 0 for 580h + @node. Give both
 *	or neither.
 * @length: out: the size of the object, after success or EMSGSIZE
 * @abort_code: out: the abort code that was received or sent, else 0
 * @total: for the first of several pieces: the size of the whole object, or 0 if
 *	that is unknown; out for an upload
 * @reserved: zero
 *
 * Transfers to different nodes run at once. At one node the files take turns, and each
 * file's transfers run in the order of submission. A failed upload leaves the buffer
 * alone.
 *
 * Errors: EREMOTEIO if the device aborted; ETIMEDOUT if it did not answer;
 * EPROTO if it broke the protocol; EMSGSIZE if the object is larger than @size.
 */
struct cia309_sdo {
	struct cia309_header hdr;
	__aligned_u64 data;
	__u32 size;
	__u16 index;
	__u8 subindex;
	__u8 node;
	__u32 timeout_ms;
	__u32 cob_request;
	__u32 cob_response;
	__u32 length;
	__u32 abort_code;
	__u32 total;
	__u32 reserved[6];
};

/* The command specifiers of CiA 301, 7.2.8.3.1. */
enum cia309_nmt_command {
	CIA309_NMT_START = 0x01,
	CIA309_NMT_STOP = 0x02,
	CIA309_NMT_PREOPERATIONAL = 0x80,
	CIA309_NMT_RESET_NODE = 0x81,
	CIA309_NMT_RESET_COMMUNICATION = 0x82,
};

/* NMT states, as a heartbeat reports them. */
enum cia309_state {
	CIA309_STATE_BOOT_UP = 0x00,
	CIA309_STATE_STOPPED = 0x04,
	CIA309_STATE_OPERATIONAL = 0x05,
	CIA309_STATE_PREOPERATIONAL = 0x7f,
	CIA309_STATE_UNKNOWN = 0xff,
};

/* The command is for the gateway itself, and no NMT frame is sent. */
#define CIA309_NMT_LOCAL (1U << 0)
/*
 * If the node is monitored, wait until it reports that it has obeyed; fail with
 * ETIMEDOUT after twice its life time, and five seconds more for a reset.
 */
#define CIA309_NMT_CONFIRM (1U << 1)

/**
 * struct cia309_nmt - send an NMT command; completes when it has left
 * @hdr: with CIA309_NMT_* flags
 * @command: an enum cia309_nmt_command
 * @node: the device, or 0 for all others. The gateway obeys a command for its
 *	own node-ID. Its reset changes no setting.
 * @reserved: zero
 */
struct cia309_nmt {
	struct cia309_header hdr;
	__u8 command;
	__u8 node;
	__u16 reserved[7];
};

/**
 * struct cia309_send - send any frame; completes when it has left
 * @hdr: no flags
 * @frame: a classic data or remote frame, with its padding zero
 * @reserved: zero
 */
struct cia309_send {
	struct cia309_header hdr;
	struct can_frame frame;
	__u32 reserved[4];
};

/**
 * enum cia309_action - what becomes of outputs whose writer is gone
 * @CIA309_ACTION_DEFAULT: in a PDO: that of CIA309_PARAM_SAFE_ACTION
 * @CIA309_ACTION_STOP: the PDO stops, and its node is made pre-operational
 * @CIA309_ACTION_HOLD: the last value goes on being sent
 * @CIA309_ACTION_ZERO: zeros are sent instead, if it has ever had a value
 */
enum cia309_action {
	CIA309_ACTION_DEFAULT = 0,
	CIA309_ACTION_STOP = 1,
	CIA309_ACTION_HOLD = 2,
	CIA309_ACTION_ZERO = 3,
};

/**
 * enum cia309_param_id - the settings of a network
 * @CIA309_PARAM_SDO_TIMEOUT_MS: for transfers that name none; 1 to
 *	CIA309_SDO_MAX_TIMEOUT_MS, at first 500
 * @CIA309_PARAM_RESTART_MS: how long after bus-off the interface is restarted;
 *	up to 600000, 0 for never, at first 1000
 * @CIA309_PARAM_NODE_ID: the gateway's, or 0. A new one is announced.
 * @CIA309_PARAM_SLAVE: 1: obey NMT commands for all nodes, not only those for
 *	the gateway's node-ID
 * @CIA309_PARAM_AUTO_START: 1: go operational after each reset
 * @CIA309_PARAM_ERROR_BEHAVIOUR: 1029h: the state after a monitored node is lost,
 *	life guarding has run out, or bus-off: 0 pre-operational if it was
 *	operational, 1 as before, 2 stopped. At first 1.
 * @CIA309_PARAM_NMT_INHIBIT_100US: 102Ah: the gap between our NMT commands
 * @CIA309_PARAM_HEARTBEAT_MS: 1017h: the period of our heartbeat
 * @CIA309_PARAM_GUARD_MS: 100Ch: for life guarding
 * @CIA309_PARAM_LIFE_FACTOR: 100Dh: likewise
 * @CIA309_PARAM_SYNC_COB: 1005h; at first 80h with CIA309_COB_PRODUCE
 * @CIA309_PARAM_SYNC_PERIOD_US: 1006h: 0, or from 250. SYNC is produced if there is a
 *	period and 1005h has CIA309_COB_PRODUCE; otherwise another's is consumed. A
 *	consumer with a period raises an alarm after 1.5 of them.
 * @CIA309_PARAM_SYNC_WINDOW_US: 1007h: synchronous PDOs that come or would go
 *	later than this after a SYNC are dropped
 * @CIA309_PARAM_SYNC_OVERFLOW: 1019h: 0 for no counter, or 2 to 240
 * @CIA309_PARAM_TIME_COB: 1012h; at first 100h with CIA309_COB_PRODUCE
 * @CIA309_PARAM_TIME_PERIOD_MS: how often the time, in UTC, is produced
 * @CIA309_PARAM_EMCY_COB: 1014h; 0 for 80h plus the node-ID
 * @CIA309_PARAM_EMCY_INHIBIT_100US: 1015h: the gap between our emergencies
 * @CIA309_PARAM_WATCHDOG_MS: how often CIA309_IOC_FEED must come; 0, or 10 to
 *	600000. A new value counts as a feed, whichever file sets it.
 * @CIA309_PARAM_SAFE_ACTION: an enum cia309_action but the default; at first
 *	CIA309_ACTION_STOP. It is the action of each TPDO that names none. While the
 *	watchdog is expired, CIA309_ACTION_STOP here also silences our heartbeat
 *	and our guarding requests.
 * @CIA309_PARAM_SCAN_US: how often mapped outputs are looked at, beside at each
 *	SYNC; 100 to 1000000, at first 1000
 * @CIA309_PARAM_INTERLOCK: 1: the gateway does not go operational
 *
 * Unless said otherwise a setting starts as 0, which switches its function off.
 * Setting the value that it has already disturbs nothing.
 */
enum cia309_param_id {
	CIA309_PARAM_SDO_TIMEOUT_MS = 1,
	CIA309_PARAM_RESTART_MS = 2,
	CIA309_PARAM_NODE_ID = 3,
	CIA309_PARAM_SLAVE = 4,
	CIA309_PARAM_AUTO_START = 5,
	CIA309_PARAM_ERROR_BEHAVIOUR = 6,
	CIA309_PARAM_NMT_INHIBIT_100US = 7,
	CIA309_PARAM_HEARTBEAT_MS = 8,
	CIA309_PARAM_GUARD_MS = 9,
	CIA309_PARAM_LIFE_FACTOR = 10,
	CIA309_PARAM_SYNC_COB = 11,
	CIA309_PARAM_SYNC_PERIOD_US = 12,
	CIA309_PARAM_SYNC_WINDOW_US = 13,
	CIA309_PARAM_SYNC_OVERFLOW = 14,
	CIA309_PARAM_TIME_COB = 15,
	CIA309_PARAM_TIME_PERIOD_MS = 16,
	CIA309_PARAM_EMCY_COB = 17,
	CIA309_PARAM_EMCY_INHIBIT_100US = 18,
	CIA309_PARAM_WATCHDOG_MS = 19,
	CIA309_PARAM_SAFE_ACTION = 20,
	CIA309_PARAM_SCAN_US = 21,
	CIA309_PARAM_INTERLOCK = 22,
};

/**
 * struct cia309_param - get or set one setting
 * @hdr: no flags
 * @id: an enum cia309_param_id
 * @value: the value to set; out when getting
 * @reserved: zero
 *
 * Errors: ENOENT for an unknown @id; ERANGE for a value that it cannot have;
 * EADDRINUSE for a COB-ID that is taken.
 */
struct cia309_param {
	struct cia309_header hdr;
	__u32 id;
	__u32 value;
	__u32 reserved[2];
};

/**
 * struct cia309_feed - the owner says that it is alive
 * @hdr: no flags
 * @reserved: zero
 *
 * After the watchdog has expired this revives the heartbeat, and outputs can be
 * written again. It starts no node. Fails with EPERM for any but the owner.
 */
struct cia309_feed {
	struct cia309_header hdr;
	__u32 reserved[4];
};

/* It is about a TPDO, which the gateway sends; otherwise about an RPDO. */
#define CIA309_PDO_TRANSMIT (1U << 0)

/* Transmission types (CiA 301, table 72). 1 to 240 is every so many SYNCs. */
#define CIA309_PDO_SYNC_ACYCLIC 0
#define CIA309_PDO_SYNC_MAX 240
#define CIA309_PDO_RTR_SYNC 252
#define CIA309_PDO_RTR 253
#define CIA309_PDO_EVENT_VENDOR 254
#define CIA309_PDO_EVENT 255

#define CIA309_PDO_ENTRY(index, subindex, bits) \
	((__u32)(index) << 16 | (subindex) << 8 | (bits))

/**
 * struct cia309_pdo_config - get or set one PDO; all after @number is out for get
 * @hdr: CIA309_PDO_TRANSMIT or no flags
 * @number: 1 to CIA309_MAX_PDOS
 * @transmission: its transmission type
 * @count: of entries in @map; not 0, unless it is switched off
 * @cob: its COB-ID, with CIA309_COB_INVALID to switch it off, as it is at first
 * @inhibit_100us: TPDO of types 253 to 255: the least gap between two
 * @event_ms: likewise: the greatest, or 0
 * @deadline_ms: RPDO: it turns stale unless received this often. TPDO: it takes
 *	the safe action unless written this often. Counted from the first time.
 * @sync_start: TPDO: the SYNC counter with which it starts, or 0
 * @node: the device at the other end; 0 to infer it from a pre-defined COB-ID
 * @safe_action: TPDO: an enum cia309_action
 * @generation: out, for set too: counts the PDO's changes, and is in its events
 * @reserved: zero
 * @map: CIA309_PDO_ENTRY() of each value, from bit 0 of the frame on; the rest
 *	is zero. An index below 20h is a dummy, and is always zero in the data.
 * @types: for user space, which by custom keeps each value's CANopen type here;
 *	the rest is zero
 *
 * The kernel does not look objects up: a PDO's data is its bytes as on the bus.
 * A changed PDO starts afresh. Setting it as it is disturbs nothing.
 *
 * Errors: EMSGSIZE for more than 64 bits; EADDRINUSE if the COB-ID is taken or
 * belongs to NMT, SDO, LSS or a heartbeat; EBUSY if another file has claimed it.
 */
struct cia309_pdo_config {
	struct cia309_header hdr;
	__u16 number;
	__u8 transmission;
	__u8 count;
	__u32 cob;
	__u16 inhibit_100us;
	__u16 event_ms;
	__u32 deadline_ms;
	__u8 sync_start;
	__u8 node;
	__u8 safe_action;
	__u8 generation;
	__u8 reserved[12];
	__u32 map[CIA309_PDO_ENTRIES];
	__u8 types[CIA309_PDO_ENTRIES];
};

/**
 * enum cia309_quality - what a PDO's data is worth
 * @CIA309_QUALITY_NONE: there has been none
 * @CIA309_QUALITY_LIVE: an RPDO is current; a TPDO is being sent
 * @CIA309_QUALITY_STALE: it is from before a deadline, a fault, or a change in
 *	the state of its node or of the gateway
 */
enum cia309_quality {
	CIA309_QUALITY_NONE = 0,
	CIA309_QUALITY_LIVE = 1,
	CIA309_QUALITY_STALE = 2,
};

/* Write: complete at once, and send only if the value is new, as a mapping does. */
#define CIA309_PDO_IF_CHANGED (1U << 1)
/* Claim: give it up, with no safe action. */
#define CIA309_PDO_RELEASE (1U << 2)
/*
 * Write: complete at once, and keep the value until this file's next COMMIT on that
 * network. A PDO that is stopped meanwhile drops its staged value. If a write with
 * STAGE or COMMIT fails, all that the file has staged there is dropped.
 */
#define CIA309_PDO_STAGE (1U << 3)
/* Write: as STAGE, and then all take effect together, with no SYNC between them. */
#define CIA309_PDO_COMMIT (1U << 4)

/**
 * struct cia309_pdo - the data of one PDO
 * @hdr: with CIA309_PDO_* flags
 * @number: 1 to CIA309_MAX_PDOS
 * @len: its length in bytes, which a write must get right; out otherwise
 * @quality: out: an enum cia309_quality
 * @timeout_ms: poll: how long to wait, up to 600000; 0 for
 *	CIA309_PARAM_SDO_TIMEOUT_MS
 * @data: in for a write; out otherwise
 * @time_ns: out: when the data came, on CLOCK_MONOTONIC
 * @reserved: zero
 *
 * CIA309_IOC_PDO_READ gives an RPDO's data, or with CIA309_PDO_TRANSMIT a TPDO's.
 *
 * CIA309_IOC_PDO_POLL sends a remote frame, and gives the RPDO that answers.
 *
 * CIA309_IOC_PDO_WRITE sets a TPDO's data. For types 254 and 255 it completes
 * when the frame has left. A TPDO is not sent until it has been written, and
 * after a fault, a change of the gateway's state or its node's boot-up, not until
 * it has been written again.
 *
 * CIA309_IOC_PDO_CLAIM keeps other files' requests from writing or changing a
 * TPDO, and has it take its safe action when this file is closed.
 *
 * Errors: ENOENT if the PDO is switched off; EMSGSIZE for a wrong @len; EBUSY if
 * another file has claimed it; EL2HLT for a write or a poll unless the gateway is
 * operational; EOWNERDEAD for a write while the watchdog is expired, or if the safe
 * action is taken meanwhile; ECONNRESET if its node boots meanwhile; ETIMEDOUT or
 * EOPNOTSUPP if a poll is not answered or not allowed.
 */
struct cia309_pdo {
	struct cia309_header hdr;
	__u16 number;
	__u8 len;
	__u8 quality;
	__u32 timeout_ms;
	__u8 data[8];
	__aligned_u64 time_ns;
	__u32 reserved[2];
};

#define CIA309_MAX_CYCLE_WAITS 256

/**
 * struct cia309_cycle - wait for the next SYNC, ours or another's
 * @hdr: no flags
 * @cycle: the last one that the caller has seen; out: the present one. If they
 *	differ there is no wait.
 * @timeout_ms: 1 to 600000; then it fails with ETIMEDOUT
 * @reserved: zero
 *
 * By then the synchronous RPDOs have taken effect, and the synchronous TPDOs of
 * this cycle have been sampled. Fails with ENOBUFS if CIA309_MAX_CYCLE_WAITS others
 * wait on that network.
 */
struct cia309_cycle {
	struct cia309_header hdr;
	__aligned_u64 cycle;
	__u32 timeout_ms;
	__u32 reserved;
};

/**
 * enum cia309_health - what error control knows of a node
 * @CIA309_HEALTH_UNMONITORED: it is neither guarded nor is its heartbeat consumed
 * @CIA309_HEALTH_NEVER_SEEN: it is monitored, and has not been heard yet
 * @CIA309_HEALTH_ALIVE: it is heard in time
 * @CIA309_HEALTH_MISSED: it did not answer a guarding request, or had the wrong
 *	toggle, but its life time has not run out
 * @CIA309_HEALTH_LOST: its life time has run out
 */
enum cia309_health {
	CIA309_HEALTH_UNMONITORED = 0,
	CIA309_HEALTH_NEVER_SEEN = 1,
	CIA309_HEALTH_ALIVE = 2,
	CIA309_HEALTH_MISSED = 3,
	CIA309_HEALTH_LOST = 4,
};

/* It is about node guarding; otherwise about the heartbeat consumer. */
#define CIA309_MONITOR_GUARD (1U << 0)
/* Wait until the node is heard; fail with ETIMEDOUT after its life time. */
#define CIA309_MONITOR_CONFIRM (1U << 1)

/**
 * struct cia309_monitor - start or stop monitoring a node
 * @hdr: with CIA309_MONITOR_* flags
 * @node: the device
 * @life_factor: for guarding, 1 or more; otherwise zero
 * @time_ms: the consumer time or the guard time; 0 to stop
 * @reserved: zero
 *
 * A heartbeat consumer takes the place of guarding. Guarding a node whose
 * heartbeat is consumed fails with EBUSY.
 */
struct cia309_monitor {
	struct cia309_header hdr;
	__u8 node;
	__u8 life_factor;
	__u16 time_ms;
	__u32 reserved[3];
};

/**
 * struct cia309_emergency - the content of an EMCY
 * @code: the error code; 0 says that an error is over
 * @error_register: as in 1001h
 * @data: the manufacturer's
 */
struct cia309_emergency {
	__u16 code;
	__u8 error_register;
	__u8 data[5];
};

/**
 * struct cia309_emcy - send an EMCY of the gateway; completes when it has left
 * @hdr: no flags
 * @emergency: what it says. It is kept under the gateway's own node-ID.
 * @reserved: zero
 *
 * Errors: ENOENT if the gateway has no node-ID, or CIA309_PARAM_EMCY_COB is switched off
 * or taken; EL2HLT if the gateway is stopped.
 */
struct cia309_emcy {
	struct cia309_header hdr;
	struct cia309_emergency emergency;
	__u32 reserved[2];
};

/* Leave the consumer as it is, and forget the node's emergencies. */
#define CIA309_EMCY_CLEAR (1U << 0)

/**
 * struct cia309_emcy_consumer - where a node's emergencies come
 * @hdr: CIA309_EMCY_CLEAR or no flags
 * @cob: the COB-ID, or with CIA309_COB_INVALID none; at first 80h + @node
 * @node: the device
 * @reserved: zero
 *
 * Fails with EADDRINUSE if the COB-ID is taken.
 */
struct cia309_emcy_consumer {
	struct cia309_header hdr;
	__u32 cob;
	__u8 node;
	__u8 reserved[11];
};

/**
 * struct cia309_node - what is known of a node; all after @node is out
 * @hdr: no flags
 * @node: the device
 * @state: the enum cia309_state that it last reported, monitored or not; for the
 *	gateway's own node-ID, the gateway's
 * @health: an enum cia309_health
 * @life_factor: not 0 if it is guarded
 * @time_ms: its consumer time or guard time
 * @emcy_count: how many of @emergencies there are
 * @padding: zeroed
 * @emcy_cob: that of its EMCY consumer
 * @boot_ups: how many it has sent
 * @heard_ns: when it last reported its state, or 0
 * @emcy_ns: when its newest emergency came, or 0
 * @emergencies: the newest first
 * @reserved: zeroed
 */
struct cia309_node {
	struct cia309_header hdr;
	__u8 node;
	__u8 state;
	__u8 health;
	__u8 life_factor;
	__u16 time_ms;
	__u8 emcy_count;
	__u8 padding;
	__u32 emcy_cob;
	__u32 boot_ups;
	__aligned_u64 heard_ns;
	__aligned_u64 emcy_ns;
	struct cia309_emergency emergencies[CIA309_EMCY_HISTORY];
	__u32 reserved[4];
};

/**
 * enum cia309_link - the state of a network's interface
 * @CIA309_LINK_ABSENT: no CAN interface has the name
 * @CIA309_LINK_DOWN: it is not up
 * @CIA309_LINK_BUS_OFF: the controller has left the bus
 * @CIA309_LINK_STALLED: frames did not leave, and the interface is being
 *	restarted so that they cannot leave late
 * @CIA309_LINK_PASSIVE: working, but error passive
 * @CIA309_LINK_ACTIVE: working
 */
enum cia309_link {
	CIA309_LINK_ABSENT = 0,
	CIA309_LINK_DOWN = 1,
	CIA309_LINK_BUS_OFF = 2,
	CIA309_LINK_STALLED = 3,
	CIA309_LINK_PASSIVE = 4,
	CIA309_LINK_ACTIVE = 5,
};

/**
 * enum cia309_echo - when an interface confirms a frame
 * @CIA309_ECHO_UNKNOWN: there is no interface, or the module is too old to tell
 * @CIA309_ECHO_SENT: when it has been on the wire, for all that is known
 * @CIA309_ECHO_EARLY: before that. Frames are paced by the bit rate, and one that has
 *	"left" may still be in the interface.
 */
enum cia309_echo {
	CIA309_ECHO_UNKNOWN = 0,
	CIA309_ECHO_SENT = 1,
	CIA309_ECHO_EARLY = 2,
};

/**
 * enum cia309_counter - what a network has counted since it was attached
 * @CIA309_COUNT_RX_FRAMES: frames of others
 * @CIA309_COUNT_TX_FRAMES: our frames that are known to have left
 * @CIA309_COUNT_TX_STALLS: times that the interface sent nothing for a second
 * @CIA309_COUNT_BUS_OFFS: times that the controller left the bus
 * @CIA309_COUNT_SDO_DONE: transfers that succeeded
 * @CIA309_COUNT_SDO_ABORTS: transfers that a device aborted
 * @CIA309_COUNT_SDO_TIMEOUTS: transfers that timed out
 * @CIA309_COUNT_SDO_ERRORS: transfers in which a device broke the protocol
 * @CIA309_COUNT_SDO_IGNORED: responses of a node that had a transfer under way, but
 *	that did not belong to it
 * @CIA309_COUNT_BITS: on the bus, both ways, with an estimate of the stuff bits
 * @CIA309_COUNT_OVERRUNS: times that the controller lost frames
 * @CIA309_COUNT_SYNCS: cycles, produced or consumed
 * @CIA309_COUNT_SYNC_MISSED: SYNCs left out: they would have been more than half a
 *	period late, the one before had not left, or the interface could not send
 * @CIA309_COUNT_SYNC_WORST_NS: the latest that a SYNC has begun, going by its echo
 * @CIA309_COUNT_RPDOS: RPDOs received
 * @CIA309_COUNT_TPDOS: TPDOs sent
 * @CIA309_COUNT_PDO_SHORT: RPDOs dropped as too short
 * @CIA309_COUNT_PDO_LATE: synchronous PDOs that missed their window or cycle
 * @CIA309_COUNT_PDO_DEADLINES: deadlines that ran out
 * @CIA309_COUNT_EMERGENCIES: EMCYs received
 * @CIA309_COUNT_NODES_LOST: times that a monitored node was lost
 * @CIA309_COUNT_WATCHDOGS: times that the watchdog expired
 * @CIA309_COUNT_ECHOES_LOST: frames that a working interface did not confirm
 * @CIA309_COUNT_SYNC_CROWDED: frames that found no room between two SYNCs, and were
 *	sent all the same
 * @CIA309_COUNT_SYNC_LATENESS: the first of CIA309_LATENESS_BINS. Bin n counts
 *	the SYNCs that were less than 2^n us late, and more than the bin before;
 *	the last has all the rest.
 */
enum cia309_counter {
	CIA309_COUNT_RX_FRAMES = 0,
	CIA309_COUNT_TX_FRAMES = 1,
	CIA309_COUNT_TX_STALLS = 2,
	CIA309_COUNT_BUS_OFFS = 3,
	CIA309_COUNT_SDO_DONE = 4,
	CIA309_COUNT_SDO_ABORTS = 5,
	CIA309_COUNT_SDO_TIMEOUTS = 6,
	CIA309_COUNT_SDO_ERRORS = 7,
	CIA309_COUNT_SDO_IGNORED = 8,
	CIA309_COUNT_BITS = 9,
	CIA309_COUNT_OVERRUNS = 10,
	CIA309_COUNT_SYNCS = 11,
	CIA309_COUNT_SYNC_MISSED = 12,
	CIA309_COUNT_SYNC_WORST_NS = 13,
	CIA309_COUNT_RPDOS = 14,
	CIA309_COUNT_TPDOS = 15,
	CIA309_COUNT_PDO_SHORT = 16,
	CIA309_COUNT_PDO_LATE = 17,
	CIA309_COUNT_PDO_DEADLINES = 18,
	CIA309_COUNT_EMERGENCIES = 19,
	CIA309_COUNT_NODES_LOST = 20,
	CIA309_COUNT_WATCHDOGS = 21,
	CIA309_COUNT_ECHOES_LOST = 22,
	CIA309_COUNT_SYNC_CROWDED = 23,
	CIA309_COUNT_SYNC_LATENESS = 36,
};

#define CIA309_LATENESS_BINS 12
#define CIA309_MAX_COUNTERS 48

/**
 * struct cia309_status - the state of a network; all but @hdr is out
 * @hdr: no flags
 * @interface: the name that was attached
 * @link: an enum cia309_link
 * @node_id: the gateway's node-ID, or 0
 * @state: its enum cia309_state
 * @watchdog_expired: 1 until the owner feeds it again
 * @bitrate: of the interface; 0 if it has none
 * @bits_per_second: the traffic of the last second or so
 * @echo: an enum cia309_echo
 * @padding: zeroed
 * @reserved: zeroed
 * @counters: by enum cia309_counter; the rest is zeroed
 */
struct cia309_status {
	struct cia309_header hdr;
	char interface[CIA309_NAME_SIZE];
	__u8 link;
	__u8 node_id;
	__u8 state;
	__u8 watchdog_expired;
	__u32 bitrate;
	__u32 bits_per_second;
	__u8 echo;
	__u8 padding[3];
	__u32 reserved[4];
	__aligned_u64 counters[CIA309_MAX_COUNTERS];
};

/**
 * struct cia309_input - an RPDO in the process image
 * @data: its bytes, as on the bus
 * @time_ns: when they took effect, on CLOCK_MONOTONIC
 * @count: how often that has happened
 * @len: of @data; 0 if the PDO is switched off
 * @quality: an enum cia309_quality
 * @reserved: zeroed
 */
struct cia309_input {
	__u8 data[8];
	__aligned_u64 time_ns;
	__u32 count;
	__u8 len;
	__u8 quality;
	__u8 reserved[10];
};

/**
 * struct cia309_inputs - mapped, shared and read-only, at CIA309_MAP_INPUTS()
 * @sequence: odd while anything here changes. What was copied between two
 *	readings of the same even value is one consistent state.
 * @state: the gateway's enum cia309_state
 * @link: an enum cia309_link
 * @watchdog_expired: as in struct cia309_status
 * @detached: 1 if the network is gone. A new one needs a new mapping.
 * @cycle: counts the SYNCs
 * @reserved: zeroed
 * @nodes: by node-ID: its last enum cia309_state, and its enum cia309_health
 * @pdos: RPDO 1 is the first
 */
struct cia309_inputs {
	__u32 sequence;
	__u8 state;
	__u8 link;
	__u8 watchdog_expired;
	__u8 detached;
	__aligned_u64 cycle;
	__u8 reserved[48];
	struct {
		__u8 state;
		__u8 health;
		__u8 reserved[2];
	} nodes[CIA309_MAX_NODE + 1];
	struct cia309_input pdos[CIA309_MAX_PDOS];
};

/**
 * struct cia309_output - a TPDO in the process image
 * @data: its bytes, as on the bus
 * @sequence: to write, make it odd, store @data, and then add one, with a write
 *	barrier between the steps
 * @reserved: ignored
 *
 * Each new even @sequence is a write, as with CIA309_PDO_IF_CHANGED. The kernel
 * never waits for a writer: it keeps the last whole value. One made while the
 * PDO could not be sent is ignored.
 */
struct cia309_output {
	__aligned_u64 data;
	__u32 sequence;
	__u32 reserved;
};

/**
 * struct cia309_outputs - mapped, shared, at CIA309_MAP_OUTPUTS()
 * @pdos: TPDO 1 is the first
 */
struct cia309_outputs {
	struct cia309_output pdos[CIA309_MAX_PDOS];
};

/*
 * Offsets for mmap(). A mapping keeps its file open. Errors: ENXIO for no such network;
 * EINVAL for a private mapping, or one at another offset or past the end; EACCES for
 * writable inputs.
 */
#define CIA309_MAP_INPUTS(network) ((network)*0x100000L)
#define CIA309_MAP_OUTPUTS(network) (CIA309_MAP_INPUTS(network) + 0x80000L)

/**
 * enum cia309_alarm - what CIA309_EVENT_ALARM reports
 * @CIA309_ALARM_OVERRUN: the controller has lost frames
 * @CIA309_ALARM_DUPLICATE_ID: another device has the gateway's node-ID
 * @CIA309_ALARM_LIFE_GUARD: the master has stopped guarding the gateway
 * @CIA309_ALARM_SYNC_LOST: the SYNC that the gateway consumes is overdue
 * @CIA309_ALARM_WATCHDOG: the watchdog has expired
 * @CIA309_ALARM_RPDO_SHORT: an RPDO was too short; once until it is right again
 * @CIA309_ALARM_RPDO_DEADLINE: an RPDO did not come in time
 * @CIA309_ALARM_TPDO_DEADLINE: a TPDO was not written in time
 * @CIA309_ALARM_TPDO_ABANDONED: the file that claimed a TPDO was closed
 * @CIA309_ALARM_START_REFUSED: the interlock kept the gateway from starting
 * @CIA309_ALARM_NO_ROOM: the SYNC period is too short for the PDOs and one more frame
 *
 * OVERRUN, DUPLICATE_ID and NO_ROOM are each reported at most once in ten seconds.
 */
enum cia309_alarm {
	CIA309_ALARM_OVERRUN = 1,
	CIA309_ALARM_DUPLICATE_ID = 2,
	CIA309_ALARM_LIFE_GUARD = 3,
	CIA309_ALARM_SYNC_LOST = 4,
	CIA309_ALARM_WATCHDOG = 5,
	CIA309_ALARM_RPDO_SHORT = 6,
	CIA309_ALARM_RPDO_DEADLINE = 7,
	CIA309_ALARM_TPDO_DEADLINE = 8,
	CIA309_ALARM_TPDO_ABANDONED = 9,
	CIA309_ALARM_START_REFUSED = 10,
	CIA309_ALARM_NO_ROOM = 11,
};

/**
 * enum cia309_event_type - what read() can deliver
 * @CIA309_EVENT_LOST: events were dropped here, for the queue was full.
 *	Needs no subscription.
 * @CIA309_EVENT_FRAME: another sender's frame passed a filter
 * @CIA309_EVENT_LINK: the interface changed its state
 * @CIA309_EVENT_DETACHED: the network is gone
 * @CIA309_EVENT_STATE: the gateway changed its NMT state, or was reset
 * @CIA309_EVENT_HEALTH: a monitored node was heard, missed or lost
 * @CIA309_EVENT_ALARM: see enum cia309_alarm
 * @CIA309_EVENT_BOOT_UP: a node has booted
 * @CIA309_EVENT_NODE_STATE: a node reports another state than before
 * @CIA309_EVENT_EMCY: a node has sent an emergency
 * @CIA309_EVENT_PDO: an RPDO has taken effect
 * @CIA309_EVENT_SYNC: a cycle has begun
 * @CIA309_EVENT_TIME: a TIME has been consumed
 * @CIA309_EVENT_PROGRESS: an SDO transfer has moved another 1024 bytes
 */
enum cia309_event_type {
	CIA309_EVENT_LOST = 0,
	CIA309_EVENT_FRAME = 1,
	CIA309_EVENT_LINK = 2,
	CIA309_EVENT_DETACHED = 3,
	CIA309_EVENT_STATE = 4,
	CIA309_EVENT_HEALTH = 5,
	CIA309_EVENT_ALARM = 6,
	CIA309_EVENT_BOOT_UP = 7,
	CIA309_EVENT_NODE_STATE = 8,
	CIA309_EVENT_EMCY = 9,
	CIA309_EVENT_PDO = 10,
	CIA309_EVENT_SYNC = 11,
	CIA309_EVENT_TIME = 12,
	CIA309_EVENT_PROGRESS = 13,
};

#define CIA309_EVENT_BIT(type) (1U << (type))

/**
 * struct cia309_event - one record from read()
 * @time_ns: when it happened, on CLOCK_MONOTONIC
 * @sequence: counts this file's events from 0, lost ones included
 * @type: an enum cia309_event_type
 * @network: where it happened; 0 for CIA309_EVENT_LOST
 * @node: the node that it is about, or 0
 * @reserved: zeroed
 * @lost: CIA309_EVENT_LOST: how many, starting with @sequence
 * @frame: CIA309_EVENT_FRAME: the frame
 * @link: CIA309_EVENT_LINK: the new enum cia309_link
 * @nmt: CIA309_EVENT_STATE and CIA309_EVENT_NODE_STATE: the new state; for the
 *	gateway's reset, CIA309_STATE_BOOT_UP and the command
 * @health: CIA309_EVENT_HEALTH: the new enum cia309_health, and whether the node
 *	is guarded
 * @alarm: CIA309_EVENT_ALARM: which, and the number of its PDO
 * @emergency: CIA309_EVENT_EMCY
 * @pdo: CIA309_EVENT_PDO
 * @sync: CIA309_EVENT_SYNC: the cycle, how late ours began, and the
 *	SYNC's counter or 0
 * @time: CIA309_EVENT_TIME: since midnight, and since 1 January 1984
 * @progress: CIA309_EVENT_PROGRESS: bytes so far, and in all or 0
 * @payload: the room for all of these
 *
 * read() returns whole records, and blocks unless the file is O_NONBLOCK;
 * poll() reports POLLIN. Frames, PDOs, SYNC, TIME and progress may fill three quarters of
 * the queue, and boot-ups, node states and emergencies seven eighths. So no flood
 * pushes out what matters more.
 */
struct cia309_event {
	__aligned_u64 time_ns;
	__aligned_u64 sequence;
	__u16 type;
	__u16 network;
	__u8 node;
	__u8 reserved[3];
	union {
		__aligned_u64 lost;
		struct can_frame frame;
		__u32 link;
		struct {
			__u8 state;
			__u8 command;
		} nmt;
		struct {
			__u8 health;
			__u8 guarded;
		} health;
		struct {
			__u16 alarm;
			__u16 pdo;
		} alarm;
		struct cia309_emergency emergency;
		struct {
			__u8 data[8];
			__u16 number;
			__u8 len;
			__u8 generation;
		} pdo;
		struct {
			__aligned_u64 cycle;
			__u32 lateness_ns;
			__u8 counter;
		} sync;
		struct {
			__u32 ms;
			__u16 days;
		} time;
		struct {
			__u32 done;
			__u32 total;
			__u16 index;
			__u8 subindex;
			__u8 upload;
		} progress;
		__u8 payload[24];
	};
};

/**
 * struct cia309_subscribe - choose this file's events, replacing the last choice
 * @events: CIA309_EVENT_BIT() of each type wanted
 * @networks: the networks wanted; bit 0 is network 1
 * @filters: address of an array of struct can_filter. A frame passes if
 *	(its can_id ^ can_id) & can_mask is zero for any of them.
 * @filter_count: how many, at most CIA309_MAX_FILTERS
 * @flags: zero
 * @reserved: zero
 */
struct cia309_subscribe {
	__u32 events;
	__u32 networks;
	__aligned_u64 filters;
	__u32 filter_count;
	__u32 flags;
	__u32 reserved[10];
};

/**
 * struct cia309_uring_cmd - the command area of an IORING_OP_URING_CMD
 * @arg: address of the operation's structure
 * @reserved: zero
 *
 * The SQE's cmd_op is the ioctl number and the CQE's res is the result. Neither
 * big SQEs nor big CQEs are needed. IORING_OP_ASYNC_CANCEL does not reach these
 * commands: use CIA309_IOC_CANCEL.
 */
struct cia309_uring_cmd {
	__aligned_u64 arg;
	__aligned_u64 reserved;
};

/**
 * struct cia309_submit - start a request without waiting for it
 * @arg: address of the request
 * @op: its ioctl number; that of a file operation fails with ENOTTY
 * @reserved: zero
 *
 * If this succeeds the request is reaped exactly once; if not, never.
 */
struct cia309_submit {
	__aligned_u64 arg;
	__u32 op;
	__u32 reserved;
};

/**
 * struct cia309_reap - collect one submitted request that has completed
 * @tag: out: its tag
 * @result: out: its result
 * @reserved: zeroed
 *
 * Fails with EAGAIN if there is none; poll() reports POLLPRI if there is. A
 * request that another process submitted is not written back, and its result
 * is ECANCELED.
 */
struct cia309_reap {
	__aligned_u64 tag;
	__s32 result;
	__u32 reserved;
};

#define CIA309_IOC_MAGIC 0xC9

/* File operations */
#define CIA309_IOC_INFO _IOR(CIA309_IOC_MAGIC, 0x00, struct cia309_info)
#define CIA309_IOC_ATTACH _IOWR(CIA309_IOC_MAGIC, 0x01, struct cia309_attach)
#define CIA309_IOC_DETACH _IOW(CIA309_IOC_MAGIC, 0x02, struct cia309_detach)
#define CIA309_IOC_SUBSCRIBE \
	_IOW(CIA309_IOC_MAGIC, 0x03, struct cia309_subscribe)
#define CIA309_IOC_CANCEL _IOW(CIA309_IOC_MAGIC, 0x04, struct cia309_cancel)
#define CIA309_IOC_SUBMIT _IOW(CIA309_IOC_MAGIC, 0x05, struct cia309_submit)
#define CIA309_IOC_REAP _IOR(CIA309_IOC_MAGIC, 0x06, struct cia309_reap)
#define CIA309_IOC_SCHEDULE _IOW(CIA309_IOC_MAGIC, 0x07, struct cia309_schedule)

/* Requests */
#define CIA309_IOC_STATUS _IOWR(CIA309_IOC_MAGIC, 0x20, struct cia309_status)
#define CIA309_IOC_GET_PARAM _IOWR(CIA309_IOC_MAGIC, 0x21, struct cia309_param)
#define CIA309_IOC_SET_PARAM _IOWR(CIA309_IOC_MAGIC, 0x22, struct cia309_param)
#define CIA309_IOC_SDO_UPLOAD _IOWR(CIA309_IOC_MAGIC, 0x23, struct cia309_sdo)
#define CIA309_IOC_SDO_DOWNLOAD _IOWR(CIA309_IOC_MAGIC, 0x24, struct cia309_sdo)
#define CIA309_IOC_NMT _IOWR(CIA309_IOC_MAGIC, 0x25, struct cia309_nmt)
#define CIA309_IOC_SEND _IOWR(CIA309_IOC_MAGIC, 0x26, struct cia309_send)
#define CIA309_IOC_FEED _IOWR(CIA309_IOC_MAGIC, 0x27, struct cia309_feed)
#define CIA309_IOC_GET_PDO \
	_IOWR(CIA309_IOC_MAGIC, 0x28, struct cia309_pdo_config)
#define CIA309_IOC_SET_PDO \
	_IOWR(CIA309_IOC_MAGIC, 0x29, struct cia309_pdo_config)
#define CIA309_IOC_PDO_READ _IOWR(CIA309_IOC_MAGIC, 0x2a, struct cia309_pdo)
#define CIA309_IOC_PDO_POLL _IOWR(CIA309_IOC_MAGIC, 0x2b, struct cia309_pdo)
#define CIA309_IOC_PDO_WRITE _IOWR(CIA309_IOC_MAGIC, 0x2c, struct cia309_pdo)
#define CIA309_IOC_PDO_CLAIM _IOWR(CIA309_IOC_MAGIC, 0x2d, struct cia309_pdo)
#define CIA309_IOC_WAIT_CYCLE _IOWR(CIA309_IOC_MAGIC, 0x2e, struct cia309_cycle)
#define CIA309_IOC_MONITOR _IOWR(CIA309_IOC_MAGIC, 0x2f, struct cia309_monitor)
#define CIA309_IOC_NODE _IOWR(CIA309_IOC_MAGIC, 0x30, struct cia309_node)
#define CIA309_IOC_EMCY _IOWR(CIA309_IOC_MAGIC, 0x31, struct cia309_emcy)
#define CIA309_IOC_EMCY_CONSUMER \
	_IOWR(CIA309_IOC_MAGIC, 0x32, struct cia309_emcy_consumer)

#endif /* _UAPI_LINUX_CIA309_H */
