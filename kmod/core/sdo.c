// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The SDO client's channels: whose turn it is, and how long they wait. Which
 * frames count is in answer.c, and what they mean in transfer.c and block.c.
 */
#include "bus.h"

/*
 * CAN can deliver a frame twice. So a response that repeats the one before, and
 * comes before the echo of our request, counts only if no other follows this soon.
 * It cannot simply be dropped: some drivers report what they received first.
 */
#define DOUBT_NS (20 * (u64)NSEC_PER_MSEC)

#define PROGRESS_STEP 1024

static void start_next(struct co_channel *ch);

static struct co_channel *channel_of(struct co_bus *bus, unsigned int node)
{
	return &bus->sdo.channels[array_index_nospec(node - 1,
						     CIA309_MAX_NODE)];
}

static void send(struct co_channel *ch)
{
	/* The server's time starts when the frame has left. */
	co_timer_stop(&ch->bus->timers, &ch->timer);
	ch->doubtful.len = 0;
	memcpy(ch->tx.frame.data, ch->transfer.out, CAN_MAX_DLEN);
	ch->tx.reply = ch->state == CO_CHANNEL_TRANSFER &&
				       co_transfer_asks(&ch->transfer) ?
			       &ch->reply :
			       NULL;
	co_tx_queue(ch->bus, &ch->tx);
}

static void become_idle(struct co_channel *ch)
{
	ch->state = CO_CHANNEL_IDLE;
	co_timer_stop(&ch->bus->timers, &ch->timer);
	co_tx_cancel(ch->bus, &ch->tx);
	list_del_init(&ch->special);
}

static void release(struct co_channel *ch)
{
	struct co_sdo *client = &ch->bus->sdo;
	unsigned int i;

	become_idle(ch);
	if (client->contended) {
		/* Those that have waited go first, starting with the next. */
		client->contended = false;
		for (i = 1; i < CIA309_MAX_NODE; i++)
			start_next(
				&client->channels[(ch - client->channels + i) %
						  CIA309_MAX_NODE]);
	}
	start_next(ch);
}

/* Keeps the channel until the transfer's last frame has left. */
static void close_with_frame(struct co_channel *ch)
{
	ch->state = CO_CHANNEL_CLOSING;
	co_transfer_park(&ch->transfer);
	if (ch->transfer.out[0] == SDO_ABORT)
		co_answer_expect_late(ch);
	send(ch);
}

static void finish_closing(struct co_channel *ch)
{
	co_answer_start_wait(ch);
	release(ch);
}

static void close_aborted(struct co_channel *ch)
{
	ch->state = CO_CHANNEL_CLOSING;
	co_transfer_park(&ch->transfer);
	co_timer_stop(&ch->bus->timers, &ch->timer);
	co_answer_expect_late(ch);
	co_tx_withdraw(&ch->tx);
	if (!co_tx_is_active(ch->bus, &ch->tx))
		finish_closing(ch);
}

/* The last frame that a failed link could not send goes before all else. */
static void resume_closing(struct co_channel *ch)
{
	if (ch && ch->state == CO_CHANNEL_CLOSING &&
	    !co_tx_is_active(ch->bus, &ch->tx))
		co_tx_queue(ch->bus, &ch->tx);
}

static void count_result(struct co_bus *bus, int result)
{
	if (!result)
		bus->counters[CIA309_COUNT_SDO_DONE]++;
	else if (result == -EREMOTEIO)
		bus->counters[CIA309_COUNT_SDO_ABORTS]++;
	else if (result == -ETIMEDOUT)
		bus->counters[CIA309_COUNT_SDO_TIMEOUTS]++;
	else if (result == -EPROTO)
		bus->counters[CIA309_COUNT_SDO_ERRORS]++;
}

/* @req is the request from before the step, which a pause lets go of. */
static void take_step(struct co_channel *ch, struct co_request *req,
		      enum co_step step)
{
	int result = ch->transfer.result;
	struct co_bus *bus = ch->bus;

	switch (step) {
	case CO_STEP_IGNORE:
		bus->counters[CIA309_COUNT_SDO_IGNORED]++;
		return;
	case CO_STEP_WAIT:
		co_bus_start_timer(bus, &ch->timer, ch->timeout_ns);
		return;
	case CO_STEP_SEND:
		send(ch);
		return;
	case CO_STEP_PAUSE:
		ch->state = CO_CHANNEL_PAUSED;
		co_tx_withdraw(&ch->tx);
		co_bus_start_timer(bus, &ch->timer,
				   CIA309_SDO_HOLD_MS * (u64)NSEC_PER_MSEC);
		co_request_complete(bus, req, 0);
		return;
	case CO_STEP_END:
		if (co_answer_may_follow(&ch->transfer))
			close_aborted(ch);
		else
			release(ch);
		break;
	case CO_STEP_SEND_AND_END:
		close_with_frame(ch);
		break;
	}
	count_result(bus, result);
	co_request_complete(bus, req, result);
}

static void abandon(struct co_channel *ch, u32 abort_code)
{
	co_transfer_abort(&ch->transfer, abort_code, 0);
	close_with_frame(ch);
}

static bool uses_id(const struct co_channel *ch, canid_t id)
{
	return ch->state != CO_CHANNEL_IDLE &&
	       (ch->request_id == id || ch->response_id == id);
}

/* The busy channel that uses @id. No two ever share one. */
static struct co_channel *user_of(struct co_bus *bus, canid_t id)
{
	u8 node = co_node_of(id, CO_ID_SDO_RESPONSE) ?:
			  co_node_of(id, CO_ID_SDO_REQUEST);
	struct co_channel *ch;

	if (node && uses_id(channel_of(bus, node), id))
		return channel_of(bus, node);

	list_for_each_entry(ch, &bus->sdo.special, special)
		if (uses_id(ch, id))
			return ch;
	return NULL;
}

static bool claim_ids(struct co_channel *ch, const struct cia309_sdo *sdo)
{
	canid_t request = CO_ID_SDO_REQUEST + sdo->node;
	canid_t response = CO_ID_SDO_RESPONSE + sdo->node;
	struct co_bus *bus = ch->bus;

	if (sdo->cob_request) {
		request = co_cob_to_id(sdo->cob_request);
		response = co_cob_to_id(sdo->cob_response);
	}
	if (user_of(bus, request) || user_of(bus, response)) {
		resume_closing(user_of(bus, request));
		resume_closing(user_of(bus, response));
		bus->sdo.contended = true;
		return false;
	}
	ch->request_id = request;
	ch->response_id = response;
	if (sdo->cob_request)
		list_add_tail(&ch->special, &bus->sdo.special);
	return true;
}

static void start_next(struct co_channel *ch)
{
	struct co_bus *bus = ch->bus;
	const struct cia309_sdo *sdo;
	struct co_request *req;
	u32 timeout_ms;

	req = list_first_entry_or_null(&ch->queue, struct co_request, wait);
	if (!req || ch->state != CO_CHANNEL_IDLE)
		return;
	sdo = req->arg;
	if (co_answer_is_awaited(ch, sdo)) {
		co_timer_start(&bus->timers, &ch->timer, ch->stale.until);
		return;
	}
	if (!claim_ids(ch, sdo))
		return;

	list_del_init(&req->wait);
	timeout_ms = sdo->timeout_ms ?:
				       bus->params[CIA309_PARAM_SDO_TIMEOUT_MS];
	ch->timeout_ns = timeout_ms * (u64)NSEC_PER_MSEC;
	ch->round = req->round;
	ch->state = CO_CHANNEL_TRANSFER;
	ch->tx.frame.can_id = ch->request_id;
	co_transfer_begin(&ch->transfer, req);
	send(ch);
}

/* Each owner has one request in each round. */
static void enqueue(struct co_channel *ch, struct co_request *req)
{
	struct list_head *after = &ch->queue;
	struct co_request *other;

	req->round = ch->round + 1;
	list_for_each_entry_reverse(other, &ch->queue, wait) {
		if (other->owner == req->owner) {
			req->round = other->round + 1;
			break;
		}
	}
	list_for_each_entry_reverse(other, &ch->queue, wait) {
		if (other->round <= req->round) {
			after = &other->wait;
			break;
		}
	}
	list_add(&req->wait, after);
}

static int sdo_check(const void *arg)
{
	const struct cia309_sdo *sdo = arg;

	if (!co_is_node(sdo->node) || sdo->size > CIA309_SDO_MAX_SIZE ||
	    sdo->timeout_ms > CIA309_SDO_MAX_TIMEOUT_MS ||
	    !co_is_zero(sdo->reserved))
		return -EINVAL;

	if (sdo->hdr.flags & CIA309_SDO_MORE &&
	    (sdo->size < CIA309_SDO_MIN_PIECE ||
	     sdo->hdr.flags & CIA309_SDO_TRUNCATE))
		return -EINVAL;
	if (sdo->hdr.flags & CIA309_SDO_CONTINUE && !sdo->size)
		return -EINVAL;

	if (!sdo->cob_request && !sdo->cob_response)
		return 0;
	if (!sdo->cob_request || !co_cob_is_valid(sdo->cob_request) ||
	    !sdo->cob_response || !co_cob_is_valid(sdo->cob_response) ||
	    sdo->cob_request == sdo->cob_response)
		return -EINVAL;
	return 0;
}

/* A device need not compare the size that it was told with what it gets. */
static bool fits_total(const struct cia309_sdo *sdo, u64 sent, u32 total)
{
	if (sdo->hdr.flags & CIA309_SDO_MORE)
		return !total || sent + sdo->size <= total;
	return !total || sent + sdo->size == total;
}

static int continue_transfer(struct co_channel *ch, struct co_request *req)
{
	const struct cia309_sdo *sdo = req->arg;
	struct co_transfer *t = &ch->transfer;

	if (ch->state != CO_CHANNEL_PAUSED || t->owner != req->owner ||
	    co_sdo_object(t->sdo) != co_sdo_object(sdo) ||
	    t->upload != (req->type == &co_sdo_upload_request))
		return -ESTALE;
	if (sdo->hdr.flags & CIA309_SDO_ABANDON) {
		abandon(ch, SDO_ABORT_GENERAL);
		return 0;
	}
	if (!t->upload &&
	    !fits_total(sdo, (u64)t->before + t->done, t->total)) {
		abandon(ch, SDO_ABORT_GENERAL);
		return -EINVAL;
	}
	ch->state = CO_CHANNEL_TRANSFER;
	take_step(ch, req, co_transfer_continue(t, req));
	return -EINPROGRESS;
}

static int sdo_start(struct co_bus *bus, struct co_request *req)
{
	const struct cia309_sdo *sdo = req->arg;
	struct co_channel *ch = channel_of(bus, sdo->node);

	if (sdo->hdr.flags & (CIA309_SDO_CONTINUE | CIA309_SDO_ABANDON))
		return continue_transfer(ch, req);
	if (req->type == &co_sdo_download_request &&
	    sdo->hdr.flags & CIA309_SDO_MORE && !fits_total(sdo, 0, sdo->total))
		return -EINVAL;
	enqueue(ch, req);
	resume_closing(ch);
	start_next(ch);
	return -EINPROGRESS;
}

static void sdo_stop(struct co_bus *bus, struct co_request *req)
{
	const struct cia309_sdo *sdo = req->arg;
	struct co_channel *ch = channel_of(bus, sdo->node);

	if (!list_empty(&req->wait)) {
		list_del_init(&req->wait);
		start_next(ch);
	} else if (sdo->hdr.result & CIA309_RESULT_STARTED) {
		abandon(ch, SDO_ABORT_GENERAL);
	} else {
		release(ch);
	}
}

#define FLAGS                                                       \
	(CIA309_SDO_BLOCK | CIA309_SDO_MORE | CIA309_SDO_CONTINUE | \
	 CIA309_SDO_ABANDON)

const struct co_request_type co_sdo_upload_request = {
	.op = CIA309_IOC_SDO_UPLOAD,
	.flags = FLAGS | CIA309_SDO_TRUNCATE,
	.effect = CO_SENDS,
	.check = sdo_check,
	.start = sdo_start,
	.stop = sdo_stop,
};

const struct co_request_type co_sdo_download_request = {
	.op = CIA309_IOC_SDO_DOWNLOAD,
	.flags = FLAGS,
	.effect = CO_SENDS,
	.check = sdo_check,
	.start = sdo_start,
	.stop = sdo_stop,
};

static void report_progress(struct co_channel *ch)
{
	const struct co_transfer *t = &ch->transfer;
	struct cia309_event event = {
		.type = CIA309_EVENT_PROGRESS,
		.node = t->sdo->node,
	};

	event.progress.done = t->before + t->done;
	event.progress.total = t->total;
	event.progress.index = t->sdo->index;
	event.progress.subindex = t->sdo->subindex;
	event.progress.upload = t->upload;
	co_bus_emit(ch->bus, &event);
}

static void take_response(struct co_channel *ch, struct can_frame frame)
{
	struct co_transfer *t = &ch->transfer;
	struct co_request *req = t->req;
	u32 steps = (t->before + t->done) / PROGRESS_STEP;
	enum co_step step = co_transfer_receive(t, &frame);

	if ((t->before + t->done) / PROGRESS_STEP != steps)
		report_progress(ch);
	take_step(ch, req, step);
}

static void drop_doubtful(struct co_channel *ch)
{
	if (ch->state != CO_CHANNEL_TRANSFER || !ch->doubtful.len)
		return;
	ch->doubtful.len = 0;
	if (ch->timer.pending)
		co_bus_start_timer(ch->bus, &ch->timer, ch->timeout_ns);
}

static void receive_response(struct co_channel *ch,
			     const struct can_frame *frame)
{
	enum co_verdict verdict;

	co_reply_came(ch->bus, &ch->reply);
	if (!co_answer_repeats(ch, frame))
		drop_doubtful(ch);
	verdict = co_answer_judge(ch, frame);

	if (ch->state == CO_CHANNEL_PAUSED && frame->data[0] == SDO_ABORT)
		close_aborted(ch);
	else if (verdict == CO_VERDICT_STRAY)
		take_step(ch, NULL, CO_STEP_IGNORE);
	else if (verdict == CO_VERDICT_DOUBTFUL)
		ch->doubtful = *frame;
	else
		take_response(ch, *frame);
}

/*
 * A server that has left a block download takes its segments for requests, and some
 * of those are writes. In any other transfer it just aborts.
 */
static void stop_block_download(struct co_channel *ch)
{
	struct co_transfer *t = &ch->transfer;

	if (t->phase != CO_PHASE_BLOCK_DOWNLOAD_ACK)
		return;
	if (ch->state == CO_CHANNEL_PAUSED)
		abandon(ch, SDO_ABORT_GENERAL);
	else if (ch->state == CO_CHANNEL_TRANSFER)
		take_step(ch, t->req,
			  co_transfer_violation(t, SDO_ABORT_GENERAL));
}

static void receive_request_of_another(struct co_channel *ch)
{
	if (!(ch->transfer.sdo->hdr.result & CIA309_RESULT_STARTED))
		return;
	ch->transfer.disturbed = true;
	stop_block_download(ch);
}

void co_sdo_receive(struct co_bus *bus, const struct can_frame *frame)
{
	u8 node = co_node_of(frame->can_id, CO_ID_SDO_RESPONSE);
	struct co_channel *ch = user_of(bus, frame->can_id);

	if (ch && frame->can_id == ch->response_id)
		receive_response(ch, frame);
	else if (ch)
		receive_request_of_another(ch);
	else if (node && channel_of(bus, node)->state == CO_CHANNEL_IDLE)
		co_answer_note(channel_of(bus, node), frame);
}

/*
 * A server that is left in mid-transfer could take the next request for a segment.
 * In a block download it is there as soon as it has answered.
 */
static bool owes_abort(const struct co_channel *ch)
{
	const struct co_transfer *t = &ch->transfer;

	if (ch->state == CO_CHANNEL_IDLE || !list_empty(&ch->special))
		return false;
	return co_transfer_is_open(t) ||
	       (t->phase == CO_PHASE_BLOCK_DOWNLOAD &&
		t->sdo->hdr.result & CIA309_RESULT_STARTED);
}

void co_sdo_link_failed(struct co_bus *bus, int error)
{
	unsigned int node;

	for (node = 1; node <= CIA309_MAX_NODE; node++) {
		struct co_channel *ch = channel_of(bus, node);
		struct co_transfer *t = &ch->transfer;
		bool running = ch->state == CO_CHANNEL_TRANSFER;

		if (!owes_abort(ch)) {
			if (running &&
			    t->sdo->hdr.result & CIA309_RESULT_STARTED)
				co_answer_expect_late(ch);
			become_idle(ch);
		} else if (t->out[0] != SDO_ABORT) {
			/* No other frame is safe to send a second time. */
			co_transfer_abort(t, SDO_ABORT_GENERAL, error);
			t->sdo->abort_code = 0;
			close_with_frame(ch);
		}

		if (running)
			co_request_complete(bus, t->req, error);
		co_request_complete_all(bus, &ch->queue, error);
	}
}

void co_sdo_abandon(struct co_bus *bus, const void *owner)
{
	unsigned int node;

	for (node = 1; node <= CIA309_MAX_NODE; node++) {
		struct co_channel *ch = channel_of(bus, node);

		if (ch->state == CO_CHANNEL_PAUSED &&
		    (!owner || ch->transfer.owner == owner))
			abandon(ch, SDO_ABORT_GENERAL);
	}
}

void co_sdo_node_booted(struct co_bus *bus, u8 node)
{
	stop_block_download(channel_of(bus, node));
}

void co_sdo_link_up(struct co_bus *bus)
{
	unsigned int node;

	for (node = 1; node <= CIA309_MAX_NODE; node++)
		if (channel_of(bus, node)->state == CO_CHANNEL_IDLE)
			co_answer_start_wait(channel_of(bus, node));
}

static void frame_handed(struct co_bus *bus, struct co_tx *tx)
{
	struct co_channel *ch = container_of(tx, struct co_channel, tx);

	if (ch->state == CO_CHANNEL_TRANSFER &&
	    co_transfer_handed(&ch->transfer))
		send(ch);
}

static void frame_sent(struct co_bus *bus, struct co_tx *tx)
{
	struct co_channel *ch = container_of(tx, struct co_channel, tx);

	if (ch->state == CO_CHANNEL_CLOSING)
		finish_closing(ch);
	else if (ch->state == CO_CHANNEL_TRANSFER)
		co_bus_start_timer(bus, &ch->timer,
				   ch->doubtful.len ? DOUBT_NS :
						      ch->timeout_ns);
}

static void timer_expired(struct co_timer *timer)
{
	struct co_channel *ch = container_of(timer, struct co_channel, timer);
	struct can_frame doubtful = ch->doubtful;

	ch->doubtful.len = 0;
	if (ch->state == CO_CHANNEL_PAUSED) {
		abandon(ch, SDO_ABORT_TIMEOUT);
	} else if (ch->state != CO_CHANNEL_TRANSFER) {
		start_next(ch);
	} else if (doubtful.len) {
		co_bus_start_timer(ch->bus, timer, ch->timeout_ns);
		take_response(ch, doubtful);
	} else {
		if (!ch->transfer.upload)
			co_flights_doubt(ch->bus, timer->when - ch->timeout_ns);
		take_step(ch, ch->transfer.req,
			  co_transfer_abort(&ch->transfer, SDO_ABORT_TIMEOUT,
					    -ETIMEDOUT));
	}
}

void co_sdo_init(struct co_bus *bus)
{
	unsigned int node;

	INIT_LIST_HEAD(&bus->sdo.special);
	for (node = 1; node <= CIA309_MAX_NODE; node++) {
		struct co_channel *ch = channel_of(bus, node);

		ch->bus = bus;
		INIT_LIST_HEAD(&ch->queue);
		INIT_LIST_HEAD(&ch->special);
		ch->transfer.store = bus->ops->store;
		ch->timer.expired = timer_expired;
		co_reply_init(&ch->reply);
		co_tx_init(&ch->tx, CO_PRIORITY_SDO);
		ch->tx.frame.len = CAN_MAX_DLEN;
		ch->tx.handed = frame_handed;
		ch->tx.sent = frame_sent;
	}
}
