// SPDX-License-Identifier: LGPL-2.1-or-later
/* Opening the device, and the blocking calls. */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "handle.h"

int cia309_open(struct cia309 **handle, unsigned int flags)
{
	int mode = flags & CIA309_OPEN_READ_ONLY ? O_RDONLY : O_RDWR;
	int fd;

	if (flags & ~(CIA309_OPEN_READ_ONLY | CIA309_OPEN_NO_URING))
		return -EINVAL;
	fd = open("/dev/cia309", mode | O_CLOEXEC | O_NONBLOCK);
	if (fd < 0)
		return -errno;

	*handle = malloc(sizeof(**handle));
	if (!*handle) {
		close(fd);
		return -ENOMEM;
	}
	**handle = (struct cia309){ .fd = fd, .flags = flags, .ready_fd = -1 };
	return 0;
}

void cia309_close(struct cia309 *handle)
{
	if (!handle)
		return;
	cia309_async_close(handle);
	close(handle->fd);
	free(handle);
}

int cia309_call(struct cia309 *handle, unsigned int op, void *arg)
{
	int result = ioctl(handle->fd, op, arg);

	return result < 0 ? -errno : result;
}

int cia309_attach(struct cia309 *handle, unsigned int network,
		  const char *interface, unsigned int node_id,
		  unsigned int flags)
{
	struct cia309_attach attach = {
		.flags = flags,
		.network = saturate(network, UINT16_MAX),
		.node_id = saturate(node_id, UINT8_MAX),
	};
	size_t len = strlen(interface);

	if (len >= sizeof(attach.interface))
		return -EINVAL;
	memcpy(attach.interface, interface, len);
	return cia309_call(handle, CIA309_IOC_ATTACH, &attach) ?:
								 attach.network;
}

int cia309_detach(struct cia309 *handle, unsigned int network)
{
	struct cia309_detach detach = {
		.network = saturate(network, UINT16_MAX),
	};

	return cia309_call(handle, CIA309_IOC_DETACH, &detach);
}

void cia309_sdo_prepare(struct cia309_sdo *sdo, unsigned int network,
			unsigned int node, unsigned int index,
			unsigned int subindex, const void *data, size_t size)
{
	bool is_object = index <= UINT16_MAX && subindex <= UINT8_MAX;

	*sdo = (struct cia309_sdo){
		.hdr.network = saturate(network, UINT16_MAX),
		.node = is_object ? saturate(node, UINT8_MAX) : 0,
		.index = index,
		.subindex = subindex,
		.data = (uintptr_t)data,
		.size = saturate(size, UINT32_MAX),
	};
}

static ssize_t transfer(struct cia309 *handle, unsigned int op,
			struct cia309_sdo *sdo, uint32_t *abort_code)
{
	int result = cia309_call(handle, op, sdo);

	if (abort_code)
		*abort_code = sdo->abort_code;
	return result ?: (ssize_t)sdo->length;
}

ssize_t cia309_sdo_read(struct cia309 *handle, unsigned int network,
			unsigned int node, unsigned int index,
			unsigned int subindex, void *data, size_t size,
			uint32_t *abort_code)
{
	struct cia309_sdo sdo;

	cia309_sdo_prepare(&sdo, network, node, index, subindex, data,
			   saturate(size, CIA309_SDO_MAX_SIZE));
	return transfer(handle, CIA309_IOC_SDO_UPLOAD, &sdo, abort_code);
}

ssize_t cia309_sdo_write(struct cia309 *handle, unsigned int network,
			 unsigned int node, unsigned int index,
			 unsigned int subindex, const void *data, size_t size,
			 uint32_t *abort_code)
{
	struct cia309_sdo sdo;

	cia309_sdo_prepare(&sdo, network, node, index, subindex, data, size);
	return transfer(handle, CIA309_IOC_SDO_DOWNLOAD, &sdo, abort_code);
}

int cia309_nmt(struct cia309 *handle, unsigned int network, unsigned int node,
	       enum cia309_nmt_command command)
{
	struct cia309_nmt nmt = {
		.hdr.network = saturate(network, UINT16_MAX),
		.node = saturate(node, UINT8_MAX),
		.command = saturate(command, UINT8_MAX),
	};

	return cia309_call(handle, CIA309_IOC_NMT, &nmt);
}

int cia309_send(struct cia309 *handle, unsigned int network,
		const struct can_frame *frame)
{
	struct cia309_send send = {
		.hdr.network = saturate(network, UINT16_MAX),
		.frame = { .can_id = frame->can_id, .len = frame->len },
	};

	memcpy(send.frame.data, frame->data,
	       saturate(frame->len, CAN_MAX_DLEN));
	return cia309_call(handle, CIA309_IOC_SEND, &send);
}

int cia309_param_get(struct cia309 *handle, unsigned int network,
		     unsigned int id, uint32_t *value)
{
	struct cia309_param param = {
		.hdr.network = saturate(network, UINT16_MAX),
		.id = id,
	};
	int err = cia309_call(handle, CIA309_IOC_GET_PARAM, &param);

	*value = param.value;
	return err;
}

int cia309_param_set(struct cia309 *handle, unsigned int network,
		     unsigned int id, uint32_t value)
{
	struct cia309_param param = {
		.hdr.network = saturate(network, UINT16_MAX),
		.id = id,
		.value = value,
	};

	return cia309_call(handle, CIA309_IOC_SET_PARAM, &param);
}

int cia309_feed(struct cia309 *handle, unsigned int network)
{
	struct cia309_feed feed = {
		.hdr.network = saturate(network, UINT16_MAX),
	};

	return cia309_call(handle, CIA309_IOC_FEED, &feed);
}

int cia309_subscribe(struct cia309 *handle, uint32_t events, uint32_t networks,
		     const struct can_filter *filters, size_t filter_count)
{
	struct cia309_subscribe subscribe = {
		.events = events,
		.networks = networks,
		.filters = (uintptr_t)filters,
		.filter_count = saturate(filter_count, UINT32_MAX),
	};

	return cia309_call(handle, CIA309_IOC_SUBSCRIBE, &subscribe);
}

int cia309_poll(int fd, int timeout_ms)
{
	struct pollfd watched = { .fd = fd, .events = POLLIN };
	int ready = poll(&watched, 1, timeout_ms);

	return ready < 0 ? -errno : ready;
}

int cia309_event_read(struct cia309 *handle, struct cia309_event *events,
		      size_t count, int timeout_ms)
{
	for (;;) {
		ssize_t got = read(handle->fd, events, count * sizeof(*events));
		int ready;

		if (got >= 0)
			return got / sizeof(*events);
		if (errno != EAGAIN)
			return -errno;
		ready = timeout_ms ? cia309_poll(handle->fd, timeout_ms) : 0;
		if (ready <= 0)
			return ready;
	}
}

int cia309_event_fd(const struct cia309 *handle)
{
	return handle->fd;
}
