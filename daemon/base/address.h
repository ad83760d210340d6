/* SPDX-License-Identifier: GPL-2.0-or-later */
/* tcp:HOST:PORT, unix:PATH, rtu:DEVICE:BAUD and stdio. */
#ifndef BASE_ADDRESS_H
#define BASE_ADDRESS_H

#include "base/buf.h"

#define SYSTEM_SOCKET_DIR "/run/cia309"
#define SYSTEM_SOCKET SYSTEM_SOCKET_DIR "/cia309d.sock"

struct address {
	enum {
		ADDRESS_TCP,
		ADDRESS_UNIX,
		ADDRESS_STDIO,
		ADDRESS_RTU
	} kind;
	char name[256]; /* the host or the path */
	u16 port;
	u32 baud;
};

const char *address_parse(struct address *address, const char *text);
void address_format(const struct address *address, struct buf *out);

/* The same path, or the same port on whatever host. */
bool address_is_like(const struct address *a, const struct address *b);

/* Where a daemon of this user listens if it may not use SYSTEM_SOCKET. */
void address_of_user(struct address *address);

/*
 * Both return a socket or a negative errno, and may wait for the resolver. The
 * listener does not block; if its port was 0, @address gets the real one.
 */
int address_listen(struct address *address);
int address_connect(const struct address *address);

#endif
