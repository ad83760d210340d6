// SPDX-License-Identifier: GPL-2.0-or-later
/* The table of requests, and the life of one from validation to completion. */
#include "bus.h"

static const struct co_request_type *const types[] = {
	&co_sdo_upload_request,	   &co_sdo_download_request,
	&co_nmt_request,	   &co_send_request,
	&co_status_request,	   &co_get_param_request,
	&co_set_param_request,	   &co_feed_request,
	&co_get_pdo_request,	   &co_set_pdo_request,
	&co_pdo_read_request,	   &co_pdo_poll_request,
	&co_pdo_write_request,	   &co_pdo_claim_request,
	&co_wait_cycle_request,	   &co_monitor_request,
	&co_node_request,	   &co_emcy_request,
	&co_emcy_consumer_request,
};

const struct co_request_type *co_request_type(unsigned int op)
{
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(types); i++)
		if (types[i]->op == op)
			return types[i];
	return NULL;
}

static void wait_expired(struct co_timer *timer)
{
	struct co_request *req = container_of(timer, struct co_request, timer);

	co_request_end(req->bus, req, -ETIMEDOUT);
}

int co_request_init(struct co_request *req, const struct co_request_type *type,
		    void *arg, const void *owner)
{
	struct cia309_header *hdr = arg;

	*req = (struct co_request){ .type = type, .arg = arg, .owner = owner };
	INIT_LIST_HEAD(&req->node);
	INIT_LIST_HEAD(&req->wait);
	co_tx_init(&req->tx, CO_PRIORITY_FRAME);
	req->timer.expired = wait_expired;

	hdr->result = 0;
	if (co_is_sdo(type)) {
		struct cia309_sdo *sdo = arg;

		sdo->length = 0;
		sdo->abort_code = 0;
	}

	if (hdr->flags & ~type->flags || (type->check && type->check(arg)))
		return -EINVAL;
	if (hdr->network < 1 || hdr->network > CIA309_MAX_NETWORKS)
		return -ENXIO;
	return 0;
}

void co_request_complete(struct co_bus *bus, struct co_request *req, int result)
{
	list_del_init(&req->node);
	list_del_init(&req->wait);
	co_timer_stop(&bus->timers, &req->timer);
	co_tx_cancel(bus, &req->tx);
	req->result = result;
	bus->ops->complete(bus, req);
}

void co_request_complete_all(struct co_bus *bus, struct list_head *list,
			     int result)
{
	struct co_request *req, *next;

	list_for_each_entry_safe(req, next, list, wait)
		co_request_complete(bus, req, result);
}

int co_request_wait(struct co_bus *bus, struct co_request *req,
		    struct list_head *list, u64 timeout_ns)
{
	list_add_tail(&req->wait, list);
	if (timeout_ns)
		co_bus_start_timer(bus, &req->timer, timeout_ns);
	return -EINPROGRESS;
}

void co_request_submit(struct co_bus *bus, struct co_request *req)
{
	int result = 0;

	if (bus->closing)
		result = -ESHUTDOWN;
	else if (req->type->effect == CO_SENDS)
		result = co_link_error(bus);

	if (!result) {
		req->bus = bus;
		list_add_tail(&req->node, &bus->requests);
		result = req->type->start(bus, req);
	}
	if (result != -EINPROGRESS)
		co_request_complete(bus, req, result);
}

void co_request_end(struct co_bus *bus, struct co_request *req, int error)
{
	if (list_empty(&req->node))
		return;
	if (req->type->stop)
		req->type->stop(bus, req);
	co_request_complete(bus, req, error);
}

void co_request_end_all(struct co_bus *bus, int error)
{
	struct co_request *req, *next;

	list_for_each_entry_safe(req, next, &bus->requests, node)
		co_request_end(bus, req, error);
}
