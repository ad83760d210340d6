// SPDX-License-Identifier: GPL-2.0-or-later
/* The table of requests, and the life of one from validation to completion. */
#include "bus.h"

static const struct co_request_type *const types[] = {
	&co_sdo_upload_request, &co_sdo_download_request, &co_nmt_request,
	&co_send_request,	&co_status_request,	  &co_get_param_request,
	&co_set_param_request,
};

const struct co_request_type *co_request_type(unsigned int op)
{
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(types); i++)
		if (types[i]->op == op)
			return types[i];
	return NULL;
}

bool co_bytes_are_zero(const void *bytes, size_t len)
{
	const u8 *byte = bytes;

	while (len--)
		if (*byte++)
			return false;
	return true;
}

int co_request_init(struct co_request *req, const struct co_request_type *type,
		    void *arg, const void *owner)
{
	struct cia309_header *hdr = arg;

	*req = (struct co_request){ .type = type, .arg = arg, .owner = owner };
	INIT_LIST_HEAD(&req->node);

	hdr->result = 0;
	if (type->op == CIA309_IOC_SDO_UPLOAD ||
	    type->op == CIA309_IOC_SDO_DOWNLOAD) {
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
	req->result = result;
	bus->ops->complete(bus, req);
}

void co_request_submit(struct co_bus *bus, struct co_request *req)
{
	int result = 0;

	if (bus->closing)
		result = -ESHUTDOWN;
	else if (req->type->effect == CO_SENDS)
		result = co_link_error(bus);

	if (!result) {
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
	req->type->stop(bus, req);
	co_request_complete(bus, req, error);
}

void co_request_end_all(struct co_bus *bus, int error)
{
	struct co_request *req, *next;

	list_for_each_entry_safe(req, next, &bus->requests, node)
		co_request_end(bus, req, error);
}
