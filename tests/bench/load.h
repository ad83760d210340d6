/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Clients that keep a server busy, and check each reply. */
#ifndef BENCH_LOAD_H
#define BENCH_LOAD_H

#include "devices.h"

#define MAX_MESSAGE 260
#define MBAP_SIZE 7

/* The named inputs that are read, and what they hold. */
#define FIRST_INPUT 3000
#define FIRST_OUTPUT 8000
#define INPUTS 16
#define INPUT_VALUE(n) ((uint16_t)(0x9e37 * ((n) + 1)))

/**
 * struct dialogue - a kind of request
 * @request: writes the one with this serial number, and returns its length
 * @reply: returns the length of the reply at @in, or 0 if that is not whole. A NUL
 *	follows the data.
 */
struct dialogue {
	size_t (*request)(uint8_t *out, uint32_t serial, struct object object);
	size_t (*reply)(const uint8_t *in, size_t len, uint32_t serial,
			struct object object);
};

extern const struct dialogue ascii_reads, function_43_reads, register_reads;

/**
 * struct load - the requests of one run
 * @dialogue: their kind
 * @port: Modbus; or 0 for ASCII
 * @clients: connections
 * @depth: requests under way on each
 * @nodes: they go to so many, in turn
 * @count: how many are timed, after a tenth of that to warm up
 */
struct load {
	const struct dialogue *dialogue;
	int port;
	unsigned int clients, depth, nodes, count;
};

/* Never the same twice in a row, so that a stale response shows. */
static inline struct object object_for(uint32_t serial, unsigned int nodes)
{
	return (struct object){ serial % nodes + 1, serial % 251,
				0x2000 + serial % 4093 };
}

/* Returns requests a second. */
double load_run(struct load load);

/* printf() would cost as much as a system call. Returns the end. */
char *put_number(char *out, uint32_t number, const char *after);
/* Puts the header before a PDU that is in place; returns the whole length. */
size_t mbap_wrap(uint8_t *out, uint32_t serial, size_t pdu_len);
/* The length of the message at @in, or 0 if that is not whole. */
size_t mbap_length(const uint8_t *in, size_t len);
/* Of function 43/13, up to its data; returns where that goes. */
uint8_t *mei_begin(uint8_t *pdu, bool write, struct object object,
		   uint8_t count);

/* Counts replies, and times all but the first tenth. */
struct stopwatch {
	unsigned int count, done;
	int64_t start;
	double rate;
};

/* Returns false with the last one. */
bool stopwatch_count(struct stopwatch *watch);

#endif
