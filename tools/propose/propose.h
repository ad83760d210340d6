/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A configuration for the devices that are on the bus. They are only read. */
#ifndef PROPOSE_PROPOSE_H
#define PROPOSE_PROPOSE_H

#include "client/remote.h"

/**
 * struct propose_request - what is wanted
 * @remote: the gateway
 * @open: connects that, once the files have been found good
 * @network: one of its networks, or 0 for all
 * @library: optional: a folder of device files
 * @encoding: optional: that of those files
 * @config: optional: the present configuration, which is added to
 * @draft: optional: has the text to use in its place, which may name nothing new outside its folder
 * @progress: optional: is told what is being done, and at the end NULL
 */
struct propose_request {
	struct remote *remote;
	void (*open)(struct remote *remote);
	unsigned int network;
	const char *library, *encoding, *config, *draft;
	void (*progress)(const char *what, unsigned int count);
};

/*
 * Fills @text, and logs what the user should look at. Returns 0, or logs why not: EINVAL
 * is for the request's files, and EIO for the gateway or the bus.
 */
int propose(const struct propose_request *request, struct buf *text);

#endif
