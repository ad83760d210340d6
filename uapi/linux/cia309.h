/* SPDX-License-Identifier: GPL-2.0-or-later WITH Linux-syscall-note */
/*
 * The ABI of /dev/cia309, the CANopen layer of the cia309 gateway.
 *
 * There are two kinds of operation, each with one structure:
 *
 *  - File operations (info, attach, detach, subscribe, cancel) finish at once.
 *  - Requests go to one network and start with a struct cia309_header. They
 *    may take time, and complete exactly once.
 *
 * Both can be issued as a blocking ioctl or as an IORING_OP_URING_CMD. Where
 * io_uring is forbidden, CIA309_IOC_SUBMIT and CIA309_IOC_REAP run requests
 * without blocking. The result is always zero or a negative errno, unless an
 * operation says that it returns a count.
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
#define CIA309_NAME_SIZE 16
#define CIA309_SDO_MAX_SIZE (16U << 20)
#define CIA309_SDO_MAX_TIMEOUT_MS 600000

#define CIA309_FEATURE_URING (1U << 0)
#define CIA309_FEATURE_SDO (1U << 1)
#define CIA309_FEATURE_NMT (1U << 2)
#define CIA309_FEATURE_FRAMES (1U << 3)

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
 *	gateway is a mere client, and sends nothing of its own accord.
 * @adopted: out: 1 if the network was running already, and is left as it was
 * @reserved: zero
 *
 * The network follows the name: it lets go of an interface that is deleted or
 * renamed, and takes up the next CAN interface that bears the name.
 *
 * The file becomes the network's owner. Any file may send requests, but only
 * the owner can detach. A network outlives its owner, until it is adopted by
 * another attach or detached, or the module is unloaded.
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
 * Unfinished requests fail with ESHUTDOWN.
 *
 * Errors: EPERM without CAP_NET_ADMIN; ENXIO for no such network; EBUSY if
 * another file owns it.
 */
struct cia309_detach {
	__u32 flags;
	__u16 network;
	__u16 reserved[5];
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
 * At least one frame was given to the driver. A request that fails without this
 * bit had no effect on the bus; one that fails with it may have had.
 */
#define CIA309_RESULT_STARTED (1U << 0)
/* The value came in an expedited SDO response. */
#define CIA309_RESULT_EXPEDITED (1U << 1)
/* That response did not say how many of its bytes are the value. */
#define CIA309_RESULT_UNSIZED (1U << 2)
/* The block protocol was used. */
#define CIA309_RESULT_BLOCK (1U << 3)

/**
 * struct cia309_header - the start of every request
 * @tag: the caller's name for the request, for cancelling and reaping it
 * @flags: as the request defines them
 * @network: 1 to CIA309_MAX_NETWORKS
 * @result: out: CIA309_RESULT_* bits
 *
 * The whole request is written back when it completes, also with an error, so
 * it must stay in place until then.
 *
 * Errors of any request:
 *	ENXIO		no such network
 *	ENOBUFS		the file is at one of its limits
 *	ECANCELED	cancelled
 *	EINTR		a signal cancelled the blocking ioctl; it is never
 *			restarted, for that could repeat a write
 *	ESHUTDOWN	the network was detached
 *
 * Errors of a request that sends:
 *	ENODEV		the interface does not exist
 *	ENETDOWN	the interface is down
 *	ENOLINK		the controller is bus-off
 *	ECOMM		the interface sent nothing for a second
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

/* In a COB-ID: the identifier has 29 bits (CiA 301, 7.5.2.33). */
#define CIA309_COB_EXTENDED (1U << 29)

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
 * @reserved: zero
 *
 * Transfers to different nodes run at once. Those to one node run in the order
 * of submission, and files take turns. A failed upload leaves the buffer alone.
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
	__u32 reserved[7];
};

/* The command specifiers of CiA 301, 7.2.8.3.1. */
enum cia309_nmt_command {
	CIA309_NMT_START = 0x01,
	CIA309_NMT_STOP = 0x02,
	CIA309_NMT_PREOPERATIONAL = 0x80,
	CIA309_NMT_RESET_NODE = 0x81,
	CIA309_NMT_RESET_COMMUNICATION = 0x82,
};

/**
 * struct cia309_nmt - send an NMT command; completes when it has left
 * @hdr: no flags
 * @command: an enum cia309_nmt_command
 * @node: the device, or 0 for all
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
 * enum cia309_param_id - the settings of a network
 * @CIA309_PARAM_SDO_TIMEOUT_MS: for transfers that name none; 1 to
 *	CIA309_SDO_MAX_TIMEOUT_MS, at first 500
 * @CIA309_PARAM_RESTART_MS: how long after bus-off the interface is restarted;
 *	up to 600000, 0 for never, at first 1000
 */
enum cia309_param_id {
	CIA309_PARAM_SDO_TIMEOUT_MS = 1,
	CIA309_PARAM_RESTART_MS = 2,
};

/**
 * struct cia309_param - get or set one setting
 * @hdr: no flags
 * @id: an enum cia309_param_id
 * @value: the value to set; out when getting
 * @reserved: zero
 *
 * Errors: ENOENT for an unknown @id; ERANGE for a value that it cannot have.
 */
struct cia309_param {
	struct cia309_header hdr;
	__u32 id;
	__u32 value;
	__u32 reserved[2];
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
 * enum cia309_counter - what a network has counted since it was attached
 * @CIA309_COUNT_RX_FRAMES: frames of others
 * @CIA309_COUNT_TX_FRAMES: our frames that are known to have left
 * @CIA309_COUNT_TX_STALLS: times that the interface sent nothing for a second
 * @CIA309_COUNT_BUS_OFFS: times that the controller left the bus
 * @CIA309_COUNT_SDO_DONE: transfers that succeeded
 * @CIA309_COUNT_SDO_ABORTS: transfers that a device aborted
 * @CIA309_COUNT_SDO_TIMEOUTS: transfers that timed out
 * @CIA309_COUNT_SDO_ERRORS: transfers in which a device broke the protocol
 * @CIA309_COUNT_SDO_IGNORED: responses that belonged to no transfer under way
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
};

#define CIA309_MAX_COUNTERS 48

/**
 * struct cia309_status - the state of a network; all but @hdr is out
 * @hdr: no flags
 * @interface: the name that was attached
 * @link: an enum cia309_link
 * @node_id: the gateway's node-ID, or 0
 * @reserved: zeroed
 * @counters: by enum cia309_counter; the rest is zeroed
 */
struct cia309_status {
	struct cia309_header hdr;
	char interface[CIA309_NAME_SIZE];
	__u8 link;
	__u8 node_id;
	__u8 reserved[30];
	__aligned_u64 counters[CIA309_MAX_COUNTERS];
};

/**
 * enum cia309_event_type - what read() can deliver
 * @CIA309_EVENT_LOST: events were dropped here, for the queue was full.
 *	Needs no subscription.
 * @CIA309_EVENT_FRAME: another sender's frame passed a filter
 * @CIA309_EVENT_LINK: the interface changed its state
 * @CIA309_EVENT_DETACHED: the network is gone
 */
enum cia309_event_type {
	CIA309_EVENT_LOST = 0,
	CIA309_EVENT_FRAME = 1,
	CIA309_EVENT_LINK = 2,
	CIA309_EVENT_DETACHED = 3,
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
 * @payload: the room for all of these
 *
 * read() returns whole records, and blocks unless the file is O_NONBLOCK;
 * poll() reports POLLIN. Frames may fill only three quarters of the queue, so a
 * flood of them does not push out a change of state.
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
 * @op: its ioctl number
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

/* Requests */
#define CIA309_IOC_STATUS _IOWR(CIA309_IOC_MAGIC, 0x20, struct cia309_status)
#define CIA309_IOC_GET_PARAM _IOWR(CIA309_IOC_MAGIC, 0x21, struct cia309_param)
#define CIA309_IOC_SET_PARAM _IOWR(CIA309_IOC_MAGIC, 0x22, struct cia309_param)
#define CIA309_IOC_SDO_UPLOAD _IOWR(CIA309_IOC_MAGIC, 0x23, struct cia309_sdo)
#define CIA309_IOC_SDO_DOWNLOAD _IOWR(CIA309_IOC_MAGIC, 0x24, struct cia309_sdo)
#define CIA309_IOC_NMT _IOWR(CIA309_IOC_MAGIC, 0x25, struct cia309_nmt)
#define CIA309_IOC_SEND _IOWR(CIA309_IOC_MAGIC, 0x26, struct cia309_send)

#endif /* _UAPI_LINUX_CIA309_H */
