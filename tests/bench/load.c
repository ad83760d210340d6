// SPDX-License-Identifier: GPL-2.0-or-later
#include <sys/epoll.h>

#include "load.h"

#define MAX_DEPTH 32
#define MEI_HEADER 12

struct client {
	int fd;
	uint32_t next_request, next_reply;
	size_t len;
	uint8_t in[4096];
};

bool stopwatch_count(struct stopwatch *watch)
{
	unsigned int warm_up = watch->count / 10 + 1;

	if (++watch->done == warm_up)
		watch->start = now();
	if (watch->done == warm_up + watch->count)
		watch->rate = (double)watch->count * SECOND /
			      (now() - watch->start);
	return watch->done < warm_up + watch->count;
}

char *put_number(char *out, uint32_t number, const char *after)
{
	if (number >= 10)
		out = put_number(out, number / 10, "");
	*out++ = '0' + number % 10;
	while (*after)
		*out++ = *after++;
	return out;
}

static size_t ascii_request(uint8_t *out, uint32_t serial, struct object object)
{
	char *end = (char *)out;

	*end++ = '[';
	end = put_number(end, serial, "] ");
	end = put_number(end, object.node, " r ");
	end = put_number(end, object.index, " ");
	end = put_number(end, object.subindex, " u32\n");
	return end - (char *)out;
}

static size_t ascii_reply(const uint8_t *in, size_t len, uint32_t serial,
			  struct object object)
{
	const uint8_t *end = memchr(in, '\n', len);
	char wanted[32] = "[";

	if (!end)
		return 0;
	len = put_number(put_number(wanted + 1, serial, "] "), value_of(object),
			 "\r\n") -
	      wanted;
	if (in + len != end + 1 || memcmp(in, wanted, len) != 0)
		fail("expected %sand got %s", wanted, in);
	return len;
}

const struct dialogue ascii_reads = { ascii_request, ascii_reply };

size_t mbap_wrap(uint8_t *out, uint32_t serial, size_t pdu_len)
{
	const uint8_t header[MBAP_SIZE] = { serial >> 8, serial,      0, 0,
					    0,		 pdu_len + 1, 1 };

	memcpy(out, header, MBAP_SIZE);
	return MBAP_SIZE + pdu_len;
}

size_t mbap_length(const uint8_t *in, size_t len)
{
	return len >= MBAP_SIZE && len >= 6U + in[5] ? 6U + in[5] : 0;
}

static size_t expect_pdu(const uint8_t *in, size_t len, uint32_t serial,
			 uint8_t *wanted, size_t pdu_len)
{
	len = mbap_length(in, len);
	if (len && (len != mbap_wrap(wanted, serial, pdu_len) ||
		    memcmp(in, wanted, len) != 0))
		fail("Modbus response %u is wrong; it starts with %02X %02X",
		     serial, in[MBAP_SIZE], in[MBAP_SIZE + 1]);
	return len;
}

uint8_t *mei_begin(uint8_t *pdu, bool write, struct object object,
		   uint8_t count)
{
	const uint8_t header[MEI_HEADER] = {
		0x2b,
		0x0d,
		write,
		0,
		object.node,
		object.index >> 8,
		object.index,
		object.subindex,
		0,
		0,
		0,
		count,
	};

	return mempcpy(pdu, header, MEI_HEADER);
}

static size_t mei_request(uint8_t *out, uint32_t serial, struct object object)
{
	mei_begin(out + MBAP_SIZE, false, object, 4);
	return mbap_wrap(out, serial, MEI_HEADER);
}

static size_t mei_reply(const uint8_t *in, size_t len, uint32_t serial,
			struct object object)
{
	uint32_t value = value_of(object);
	uint8_t wanted[MAX_MESSAGE];

	memcpy(mei_begin(wanted + MBAP_SIZE, false, object, 4), &value, 4);
	return expect_pdu(in, len, serial, wanted, MEI_HEADER + 4);
}

const struct dialogue function_43_reads = { mei_request, mei_reply };

static size_t register_request(uint8_t *out, uint32_t serial,
			       struct object object)
{
	const uint8_t pdu[] = { 3, FIRST_INPUT >> 8, FIRST_INPUT & 0xff, 0,
				INPUTS };

	memcpy(out + MBAP_SIZE, pdu, sizeof(pdu));
	return mbap_wrap(out, serial, sizeof(pdu));
}

static size_t register_reply(const uint8_t *in, size_t len, uint32_t serial,
			     struct object object)
{
	uint8_t wanted[MAX_MESSAGE], *at = wanted + MBAP_SIZE;
	int i;

	*at++ = 3;
	*at++ = 2 * INPUTS;
	for (i = 0; i < INPUTS; i++) {
		*at++ = INPUT_VALUE(i) >> 8;
		*at++ = INPUT_VALUE(i) & 0xff;
	}
	return expect_pdu(in, len, serial, wanted, 2 + 2 * INPUTS);
}

const struct dialogue register_reads = { register_request, register_reply };

static void send_requests(const struct load *load, struct client *client,
			  unsigned int count)
{
	uint8_t out[MAX_DEPTH * MAX_MESSAGE];
	size_t len = 0;

	for (; count--; client->next_request += load->clients)
		len += load->dialogue->request(out + len, client->next_request,
					       object_for(client->next_request,
							  load->nodes));
	if (len)
		send_all(client->fd, out, len);
}

/* Returns how many replies have come. */
static unsigned int take_replies(const struct load *load, struct client *client)
{
	ssize_t got = recv(client->fd, client->in + client->len,
			   sizeof(client->in) - 1 - client->len, 0);
	unsigned int count = 0;
	size_t at = 0, len;

	must(got > 0);
	client->len += got;
	client->in[client->len] = '\0';
	while ((len = load->dialogue->reply(
			client->in + at, client->len - at, client->next_reply,
			object_for(client->next_reply, load->nodes)))) {
		at += len;
		client->next_reply += load->clients;
		count++;
	}
	client->len -= at;
	memmove(client->in, client->in + at, client->len);
	return count;
}

static void serve(const struct load *load, struct client *client,
		  struct stopwatch *watch)
{
	unsigned int replies = take_replies(load, client), more = 0;

	while (replies--)
		more += stopwatch_count(watch);
	send_requests(load, client, more);
}

double load_run(struct load load)
{
	struct client *clients = calloc(load.clients, sizeof(*clients));
	struct stopwatch watch = { .count = load.count };
	int set = epoll_create1(EPOLL_CLOEXEC);
	struct epoll_event ready[64];
	unsigned int i;

	must(clients && load.depth <= MAX_DEPTH);
	for (i = 0; i < load.clients; i++) {
		struct epoll_event event = { EPOLLIN, .data.u32 = i };

		clients[i].fd = load.port ? tcp_connect(load.port) :
					    ascii_connect();
		clients[i].next_request = clients[i].next_reply = i;
		if (load.clients > 1)
			must(!epoll_ctl(set, EPOLL_CTL_ADD, clients[i].fd,
					&event));
	}
	for (i = 0; i < load.clients; i++)
		send_requests(&load, &clients[i], load.depth);

	while (!watch.rate && load.clients == 1)
		serve(&load, clients, &watch);
	while (!watch.rate) {
		int count = epoll_wait(set, ready, ARRAY_SIZE(ready), -1);

		while (count-- > 0)
			serve(&load, &clients[ready[count].data.u32], &watch);
	}

	for (i = 0; i < load.clients; i++) {
		while (clients[i].next_reply != clients[i].next_request)
			take_replies(&load, &clients[i]);
		close(clients[i].fd);
	}
	close(set);
	free(clients);
	return watch.rate;
}
