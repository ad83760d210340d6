/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Between the parts of the register interface. */
#ifndef PLC_STATE_H
#define PLC_STATE_H

#include "canopen/map.h"
#include "plc/plc.h"
#include "service/service.h"

/* The last long object reaches two bytes past the end. */
#define BUFFER_SIZE (2 * BUFFER_REGISTERS)
#define BUFFER_ROOM (BUFFER_SIZE + 2)

#define POINT_REGISTERS 4

/* Where a named output is in a TPDO. */
struct slot {
	const struct point *point;
	u8 offset;
};

/**
 * struct output - a TPDO that registers feed
 * @sent: what the engine was given last
 * @is_live: it took that
 * @was_sent: it has taken some value, at any time
 * @is_held: of the buffer: it has a value that is to be sent when that can be done
 * @resends: its node may have missed it, so the next write sends it in any case
 * @node: whose named outputs it carries; 0 for one of the buffer
 * @slots: of struct slot: those
 */
struct output {
	u64 sent;
	bool is_live, was_sent, is_held, resends;
	u8 node;
	struct buf slots;
};

/**
 * struct plc_node - what the registers keep of a node
 * @first_output: the lowest number of the TPDOs that carry its named outputs, or 0
 * @last_output: the highest
 * @has_mapped_inputs: and not only polled ones
 * @is_unsure: outputs have been sent since its start, before it was seen to run
 * @is_parked: a safe action has made it pre-operational
 * @is_due: its poller must not sleep on
 * @is_retired: a reload is stopping it, so it takes no more outputs, and its inputs
 *	stay as they were: their PDOs may be given to another
 * @first_point: one more than the place of its first named value, or 0
 * @poller: made if it has values that go by SDO
 */
struct plc_node {
	u16 first_output, last_output;
	bool has_mapped_inputs, is_unsure, is_parked, is_due, is_retired;
	u32 first_point;
	struct job *poller;
};

/**
 * struct reading - what is kept beside each struct point
 * @next_point: of its node, as struct plc_node's first
 * @bits: an output's value, as the device gets it; or what was polled
 * @time_ns: when that was changed, or polled; 0 if never
 * @due_ns: when it is polled next
 * @fresh_until_ns: how long the last poll holds
 * @is_given: an output by SDO has been written since its node started
 * @is_due: and its value has yet to be sent
 * @failure: why its last SDO transfer failed, or empty
 */
struct reading {
	u32 next_point;
	u64 bits, time_ns, due_ns, fresh_until_ns;
	bool is_given, is_due;
	struct buf failure;
};

/**
 * struct sync_watch - whether the SYNC comes that some nodes need
 * @timer: looks at the count of cycles
 * @cycle: as it was then
 * @seen_ns: when that last changed, or 0
 * @since_ns: when it was first looked at
 * @is_lost: as it was last said
 */
struct sync_watch {
	struct co_timer timer;
	u64 cycle, seen_ns, since_ns;
	bool is_lost;
};

/* @refresh gathers the changes of one turn of the loop. */
struct overlong {
	struct observer frames;
	struct co_timer refresh;
	struct buf pdos; /* of struct short_pdo */
};

struct control {
	struct job job;
	u16 word, done;
	bool has_word, is_pending, may_be_old;
};

struct mailbox {
	struct job job;
	u16 request[MAILBOX_REGISTERS], response[MAILBOX_REGISTERS];
	u16 taken;
	bool is_armed;
};

/**
 * struct plc - the registers of one network
 * @net: that; NULL until they have started
 * @plan: the one that they follow; in a reload, the network has the next a little earlier
 * @replans: how often that has been replaced
 * @image: the engine's
 * @observer: of its events
 * @in: the input buffer, in the byte order of registers
 * @out: the output buffer
 * @links: of struct cia309_pdo_config: the PDOs that carry parts of those
 * @has_links: no PDO has changed since those were gathered
 * @is_known: by number, less one: neither PDO of that number has
 * @seen: by RPDO: its count when it was last copied to @in
 * @points: the named values, by address
 * @point_count: how many
 * @readings: one for each
 * @named: the registers of the named outputs
 * @ends: how many named registers there are: of inputs, and of outputs
 * @outputs: by TPDO, from 0
 * @touched: a bit for each of those that the request at hand writes
 * @has_dropped: that request has a value which cannot be sent
 * @nodes: by node-ID
 * @release: sends the buffer's TPDOs that run whether written or not
 * @sync: watches the SYNC
 * @offline: runs from the first write
 * @is_driven: that has come
 * @is_offline: it has expired, and nothing has been written since
 * @has_parked: nor since the watchdog stopped some nodes
 * @control: the control word
 * @mailbox: the SDO and NMT mailbox
 * @reporter: sends emergencies
 * @overlong: looks for PDOs that are too long
 * @was_bus_off: since the link was last active
 * @sync_lost_at: one more than the cycle after which the SYNC stayed away
 */
struct plc {
	struct network *net;
	const struct network_plan *plan;
	u32 replans;
	const struct cia309_inputs *image;
	struct observer observer;

	u8 in[BUFFER_ROOM], out[BUFFER_ROOM];
	struct buf links;
	bool has_links, is_known[CIA309_MAX_PDOS];
	u32 seen[CIA309_MAX_PDOS];

	const struct point *points;
	size_t point_count;
	struct reading *readings;
	u16 *named, ends[2];
	struct output outputs[CIA309_MAX_PDOS];
	u64 touched[CIA309_MAX_PDOS / 64];
	bool has_dropped;
	struct plc_node nodes[CIA309_MAX_NODE + 1];
	struct co_timer release;
	struct sync_watch sync;

	struct co_timer offline;
	bool is_driven, is_offline, has_parked;
	struct control control;
	struct mailbox mailbox;
	struct observer reporter;
	struct overlong overlong;
	bool was_bus_off;
	u64 sync_lost_at;
};

static inline struct plc *plc_of(struct network *net)
{
	return state_of(net, plc_feature, struct plc);
}

#define for_each_node_point(i, plc, node)                 \
	for ((i) = (plc)->nodes[node].first_point; (i)--; \
	     (i) = (plc)->readings[i].next_point)

/* plc.c */
/* What was read from @plc->image between these two is consistent, unless the second says so. */
u32 plc_read_begin(const struct plc *plc);
bool plc_read_retry(const struct plc *plc, u32 sequence);
/* One consistent copy. */
void plc_snapshot(const struct plc *plc, struct cia309_inputs *image);
bool plc_node_is_booted(const struct plc *plc, u8 node);
/* Tells the manager what is wrong with the node's values, for its report. */
void plc_note(struct plc *plc, u8 node);
/* Outputs have been written. */
void plc_went_online(struct plc *plc, struct client *client);

/* buffer.c */
extern const struct od_row plc_objects[];
/* The PDOs that carry parts of the buffers. */
const struct buf *buffer_links(struct plc *plc);
void buffer_take_inputs(struct plc *plc, const struct cia309_inputs *image);
/* Marks the TPDOs that carry these bytes of the output buffer. */
void buffer_touch(struct plc *plc, unsigned int offset, unsigned int len);
/* Between a PDO's data and the buffer of its direction. */
u64 buffer_pack(const struct plc *plc, const struct cia309_pdo_config *config);
void buffer_unpack(struct plc *plc, const struct cia309_pdo_config *config,
		   u64 bits);

/* points.c */
/* Takes those of @plc->plan. What has been polled stays, if its node is not in @is_changed. */
void points_start(struct plc *plc, const bool *is_changed);
/* Before the node is retired. */
void points_freeze(struct plc *plc, u8 node);
void points_free(struct reading *readings, size_t count);
/* The first point that ends after @address; perhaps the end of all. */
const struct point *point_from(const struct plc *plc, unsigned int address);
/* Its value as the device has it. */
u64 point_now(const struct plc *plc, const struct cia309_inputs *image,
	      const struct point *point);
/* When it got that; 0 if it has never had one. */
u64 point_time(const struct plc *plc, const struct cia309_inputs *image,
	       const struct point *point);
bool point_is_fresh(const struct plc *plc, const struct cia309_inputs *image,
		    const struct point *point);
void points_read(const struct plc *plc, const struct cia309_inputs *image,
		 unsigned int address, unsigned int count, u16 *values);
/* An output takes @value, and its registers show that. */
void point_set(struct plc *plc, const struct point *point, u64 value);

static inline struct reading *reading_of(const struct plc *plc,
					 const struct point *point)
{
	return &plc->readings[point - plc->points];
}

/* A point, or one @bit of it. They are counted in that order: first the points, then the bits. */
struct named {
	const struct point *point;
	const struct named_bit *bit;
};

size_t named_count(const struct plc *plc);
struct named named_at(const struct plc *plc, size_t place);

/* What it shows of its point's @value. */
static inline u64 named_part(struct named named, u64 value)
{
	return named.bit ? value >> named.bit->number & 1 : value;
}

/* listing.c: its pairs, as _values has them; and only those two that change. */
void named_describe(const struct plc *plc, struct named named, u64 value,
		    bool is_live, struct buf *out);
void named_describe_briefly(struct named named, u64 value, bool is_live,
			    struct buf *out);
/* By a statusword among its named inputs. */
bool drive_has_fault(const struct plc *plc, u8 node);

/* changes.c */
void changes_forget(struct client *client);

/* value.c */
/* Returns false if the registers hold what the point cannot. */
bool point_value(const struct plc *plc, const struct point *point,
		 const u16 *registers, u64 *value);
/* From the lowest bits of @value. */
void point_registers(const struct plc *plc, const struct point *point,
		     u64 value, u16 *registers);
/* What they hold, as the bits of its point_type(). */
u64 point_shown(const struct point *point, u64 value);

/* sdo.c: the points that no PDO carries. */
void points_wake_poller(struct plc *plc, u8 node);
/* What has been polled from @node, or from all, is stale, and due again. */
void points_expire(struct plc *plc, u8 node);
/* An output has been written. It is sent if it is new, and if its node can take it. */
void point_send(struct plc *plc, const struct point *point, u64 value);
/* As outputs_stop(); with @zeroes, those that were written are sent as 0 instead. */
void points_stop(struct plc *plc, u8 node, bool zeroes);

/* bits.c. Addresses are those of registers. */
bool bits_exist(const struct plc *plc, unsigned int address,
		unsigned int count);
void bits_read(struct plc *plc, unsigned int address, unsigned int count,
	       u16 *values);
/* Leaves their TPDOs touched. Returns false if no named bit is among them. */
bool bits_write(struct plc *plc, unsigned int address, unsigned int count,
		const struct register_write *writes);

/* output.c */
/* Finds the named ones in @plc->plan. Those of a node that is not in @is_changed keep their values. */
void outputs_start(struct plc *plc, const bool *is_changed);
/* Takes over what an earlier daemon left running. */
void outputs_adopt(struct plc *plc);
/* The node takes no more writes. Returns whether it has been sent zeros. */
bool outputs_retire(struct plc *plc, u8 node, bool zeroes);
void outputs_free(struct plc *plc);
/* A request gives an output a new value, which the engine has yet to get. */
void output_take(struct plc *plc, const struct point *point, u64 value);
/* A request marks the TPDOs that it is about. */
void output_touch(struct plc *plc, u16 number);
void outputs_touch_point(struct plc *plc, const struct point *point);
void outputs_untouch(struct plc *plc);
/* Makes the registers of the touched ones show what the engine sends. */
void outputs_follow(struct plc *plc);
/* Sends the touched ones in one step. Returns 0 or a negative errno. */
int outputs_send(struct plc *plc);
/* The engine may have stopped any. With @drops_held, what waits is forgotten too. */
void outputs_refresh(struct plc *plc, bool drops_held);
/* The node takes no PDOs now: its outputs stop, and their registers are zero. */
void outputs_stop(struct plc *plc, u8 node);
/* It has been seen to run. */
void outputs_confirm(struct plc *plc, u8 node);
/* Some node has been started, and may have missed what the buffer's TPDOs carry. */
void outputs_resend_buffer(struct plc *plc);
/* Sends what waits in the buffer. */
void outputs_release(struct plc *plc);
void outputs_make_safe(struct plc *plc);
/* The safe action, for a node that did not run when that was taken. */
void outputs_make_up(struct plc *plc, u8 node);
/* The watchdog has made the receivers of all TPDOs pre-operational. */
void outputs_note_parked(struct plc *plc, u64 time_ns);

/* sync.c */
void sync_watch_start(struct plc *plc);
bool plc_node_needs_sync(const struct plc *plc, u8 node);
bool sync_is_coming(struct plc *plc);

/* control.c */
void control_reset(struct network *net, enum reset reset);
/* Returns whether it is a new command. */
bool control_written(struct plc *plc, u16 word);
u16 control_status(struct plc *plc, const struct cia309_inputs *image);

/* health.c */
void health_read(struct plc *plc, const struct cia309_inputs *image,
		 unsigned int offset, unsigned int count, u16 *values);
u8 health_first_error(const struct plc *plc, const struct cia309_inputs *image);

/* mailbox.c */
/* Appends what its request registers ask for, if anything. */
void mailbox_describe(const struct mailbox *mailbox, struct buf *out);
void mailbox_written(struct plc *plc, bool has_sequence);

/* overlong.c: the PDOs may have changed. */
void overlong_refresh(struct plc *plc);

/* emergency.c */
void emergencies_start(struct plc *plc);
void emergency_not_allowed(struct plc *plc);
void emergency_pdo_too_long(struct plc *plc);
bool emergency_sync_is_lost(const struct plc *plc,
			    const struct cia309_inputs *image);

#endif
