/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CO_SDO_H
#define CO_SDO_H

#include "answer.h"
#include "reply.h"

enum co_channel_state {
	CO_CHANNEL_IDLE,
	CO_CHANNEL_TRANSFER,
	CO_CHANNEL_PAUSED, /* between two pieces */
	CO_CHANNEL_CLOSING, /* the request is over; its last frame is not out */
};

/**
 * struct co_channel - the way to one node, used by one transfer at a time
 * @bus: the network
 * @state: what it is doing
 * @queue: the requests that wait, by round
 * @round: that of the latest request to start
 * @request_id: the CAN identifiers of the latest transfer
 * @response_id: likewise
 * @special: in the list of busy channels with other than the default ones
 * @transfer: the latest transfer
 * @timeout_ns: its time-out
 * @tx: its frames
 * @reply: when their answers come
 * @timer: its time-out, or the end of a request's wait for @stale
 * @previous: the data of the last response, wanted or not
 * @doubtful: a response that may be that one again, or an empty frame
 * @nameless: an abort has not named its object, so a late one may fit any
 * @stale: what the server may still answer, of transfers that broke off
 */
struct co_channel {
	struct co_bus *bus;
	enum co_channel_state state;
	struct list_head queue;
	u64 round;

	canid_t request_id, response_id;
	struct list_head special;
	struct co_transfer transfer;
	u64 timeout_ns;
	struct co_tx tx;
	struct co_reply reply;
	struct co_timer timer;

	u8 previous[CAN_MAX_DLEN];
	struct can_frame doubtful;
	bool nameless;
	struct {
		u64 until; /* CO_NEVER: not before frames leave again */
		u64 wait_ns;
		u32 object;
		bool anything;
	} stale;
};

struct co_sdo {
	struct co_channel channels[CIA309_MAX_NODE];
	struct list_head special;
	bool contended; /* a request waits for another node's identifiers */
};

extern const struct co_request_type co_sdo_upload_request;
extern const struct co_request_type co_sdo_download_request;

void co_sdo_init(struct co_bus *bus);
void co_sdo_receive(struct co_bus *bus, const struct can_frame *frame);
/* Fails every transfer with @error, and sends nothing. */
void co_sdo_link_failed(struct co_bus *bus, int error);
/* Aborts the paused transfers of @owner, or with NULL all. */
void co_sdo_abandon(struct co_bus *bus, const void *owner);
void co_sdo_node_booted(struct co_bus *bus, u8 node);
void co_sdo_link_up(struct co_bus *bus);

static inline bool co_is_sdo(const struct co_request_type *type)
{
	return type == &co_sdo_upload_request ||
	       type == &co_sdo_download_request;
}

#endif
