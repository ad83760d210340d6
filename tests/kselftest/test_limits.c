// SPDX-License-Identifier: GPL-2.0-or-later
/* What one program cannot take from the others. */
#include <sys/stat.h>

#include <kselftest_harness.h>

#include "rig.h"

RIG_FIXTURE(limits);

static int open_until_refused(int *fds)
{
	int count = 0;

	while ((fds[count] = open("/dev/cia309", O_RDONLY)) >= 0)
		must(++count <= CIA309_MAX_FILES);
	must(errno == EUSERS);
	return count;
}

TEST_F(limits, open_files_are_bounded_and_the_last_are_the_admins)
{
	int count, fds[2 * CIA309_MAX_FILES];

	ASSERT_EQ(0, chmod("/dev/cia309", 0666));
	ASSERT_EQ(0, seteuid(NOBODY));
	count = open_until_refused(fds);
	ASSERT_EQ(0, seteuid(0));
	ASSERT_EQ(0, chmod("/dev/cia309", 0660));
	EXPECT_EQ(CIA309_MAX_FILES - CIA309_KEPT_FOR_ADMIN - 1, count);
	EXPECT_EQ(CIA309_KEPT_FOR_ADMIN, open_until_refused(fds + count));

	close(fds[0]);
	EXPECT_EQ(1, open_until_refused(fds + count));
}

TEST_F_TIMEOUT(limits, subscribers_are_bounded_and_the_last_are_the_admins,
	       NO_TIMEOUT)
{
	struct cia309_subscribe links = { CIA309_EVENT_BIT(CIA309_EVENT_LINK),
					  1 };
	int i, fds[CIA309_MAX_SUBSCRIBERS];

	for (i = 0; i < CIA309_MAX_SUBSCRIBERS; i++)
		fds[i] = open_device(O_RDONLY);
	ASSERT_EQ(0, seteuid(NOBODY));
	for (i = 0; i < CIA309_MAX_SUBSCRIBERS - CIA309_KEPT_FOR_ADMIN; i++)
		ASSERT_EQ(0, call(fds[i], CIA309_IOC_SUBSCRIBE, &links));
	EXPECT_EQ(-EUSERS, call(fds[i], CIA309_IOC_SUBSCRIBE, &links));
	EXPECT_EQ(0, call(fds[0], CIA309_IOC_SUBSCRIBE, &links));
	ASSERT_EQ(0, seteuid(0));
	for (; i < CIA309_MAX_SUBSCRIBERS; i++)
		ASSERT_EQ(0, call(fds[i], CIA309_IOC_SUBSCRIBE, &links));
	EXPECT_EQ(-EUSERS, call(FD, CIA309_IOC_SUBSCRIBE, &links));

	close(fds[0]);
	EXPECT_EQ(0, call(FD, CIA309_IOC_SUBSCRIBE, &links));
}

TEST_F(limits, only_the_owner_places_the_thread)
{
	struct cia309_schedule schedule = { 1, 1, CIA309_ANY_CPU };

	EXPECT_EQ(-EBUSY,
		  call(open_device(O_RDWR), CIA309_IOC_SCHEDULE, &schedule));
	EXPECT_EQ(0, call(FD, CIA309_IOC_SCHEDULE, &schedule));
}

TEST_HARNESS_MAIN
