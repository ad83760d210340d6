// SPDX-License-Identifier: GPL-2.0-or-later
/* Limits on guessing passwords: for each address, and for each name from all of them. */
#include <netinet/in.h>

#include "base/digest.h"
#include "web/session.h"

/* Those that fall into one slot share its limit, so no flood of others can clear it. */
#define SLOTS 1024
/* One machine can have all addresses of that much. */
#define IPV6_PREFIX_BYTES 8

static struct limit {
	unsigned int burst;
	u64 cost_ns;
	u64 paid_until[SLOTS];
} by_address = { 5, .cost_ns = 15 * (u64)NSEC_PER_SEC },
  by_name = { 20, .cost_ns = 5 * (u64)NSEC_PER_SEC };

static u64 *slot_of(struct limit *limit, const void *key, size_t len)
{
	return &limit->paid_until[digest_add(DIGEST_START, key, len) % SLOTS];
}

static u64 *slot_of_address(const struct sockaddr *from)
{
	const struct in6_addr *six =
		&((const struct sockaddr_in6 *)from)->sin6_addr;

	if (from->sa_family != AF_INET6)
		return slot_of(&by_address,
			       &((const struct sockaddr_in *)from)->sin_addr,
			       sizeof(struct in_addr));
	return slot_of(&by_address, six,
		       IN6_IS_ADDR_V4MAPPED(six) ? sizeof(*six) :
						   IPV6_PREFIX_BYTES);
}

static u64 wait_of(const struct limit *limit, u64 paid_until)
{
	u64 allowed = now_ns() + (limit->burst - 1) * limit->cost_ns;

	return paid_until > allowed ? paid_until - allowed : 0;
}

unsigned int attempt_begin(const struct sockaddr *from, const char *user)
{
	u64 *address = slot_of_address(from),
	    *name = slot_of(&by_name, user, strlen(user));
	/* Behind a proxy, all have one address. */
	u64 wait_ns = max_t(
		u64, web.is_behind_proxy ? 0 : wait_of(&by_address, *address),
		wait_of(&by_name, *name));

	if (wait_ns)
		return wait_ns / NSEC_PER_SEC + 1;
	*address = max_t(u64, *address, now_ns()) + by_address.cost_ns;
	*name = max_t(u64, *name, now_ns()) + by_name.cost_ns;
	return 0;
}

void attempt_succeeded(const struct sockaddr *from, const char *user)
{
	*slot_of_address(from) -= by_address.cost_ns;
	*slot_of(&by_name, user, strlen(user)) -= by_name.cost_ns;
}
