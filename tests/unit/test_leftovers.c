// SPDX-License-Identifier: GPL-2.0-or-later
/* What a broken transfer leaves behind, and what only looks like an answer. */
#include "bench.h"

static void block_download_cut_off_as_it_opens_is_aborted(void **state)
{
	download(5, 0x2000, 0, "123456789", CIA309_SDO_BLOCK);
	expect("605#C600200009000000");
	set_link(CIA309_LINK_DOWN);
	set_link(CIA309_LINK_ACTIVE);

	upload(5, 0x1000, 0, 0);
	expect("605#8000200000000008");
	expect("605#4000100000000000");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		BENCH_TEST(block_download_cut_off_as_it_opens_is_aborted),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
