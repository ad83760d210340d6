// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A cyclic application: moves a drive along a ramp, one step in each SYNC cycle,
 * through the mapped process image.
 *
 *	cyclic NETWORK NODE TARGET
 *
 * The drive has controlword and target position in its first RPDO, and statusword
 * and actual position in its first TPDO, as those of cia309sim do. The network
 * must have a SYNC period.
 */
#include <endian.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cia309.h>

#define PDO 1
#define STEP 10
#define ENABLE_OPERATION 0x000f
#define CYCLE_TIMEOUT_MS 5000

struct __attribute__((packed)) telegram {
	uint16_t word;
	uint32_t position;
};

static int set_up(struct cia309 *gateway, unsigned int network,
		  unsigned int node)
{
	const uint32_t in[] = { CIA309_PDO_ENTRY(0x6041, 0, 16),
				CIA309_PDO_ENTRY(0x6064, 0, 32) };
	const uint32_t out[] = { CIA309_PDO_ENTRY(0x6040, 0, 16),
				 CIA309_PDO_ENTRY(0x607a, 0, 32) };
	int err;

	err = cia309_pdo_set(gateway, network, 0, PDO, 0x180 + node, 1, in, 2);
	err = err   ?:
		      cia309_pdo_set(gateway, network, CIA309_PDO_TRANSMIT, PDO,
				     0x200 + node, 1, out, 2);
	/* However this program ends, the drive is not left running. */
	err = err ?: cia309_pdo_claim(gateway, network, PDO);
	return err ?: cia309_nmt(gateway, network, node, CIA309_NMT_START);
}

static int move(struct cia309 *gateway, unsigned int network,
		const struct cia309_image *image, int32_t target)
{
	uint64_t cycle = image->inputs->cycle;
	int32_t wanted = 0;
	int patience = 1000;

	while (patience--) {
		struct telegram telegram;
		struct cia309_input input;
		int err = cia309_cycle_wait(gateway, network, &cycle,
					    CYCLE_TIMEOUT_MS);

		err = err ?: cia309_image_read(image, PDO, &input, 1);
		if (err)
			return err;
		memcpy(&telegram, input.data, sizeof(telegram));
		if (input.quality == CIA309_QUALITY_LIVE &&
		    (int32_t)le32toh(telegram.position) == wanted) {
			if (wanted == target)
				return 0;
			wanted = target - wanted > STEP ? wanted + STEP :
							  target;
			patience = 1000;
		}

		telegram = (struct telegram){ htole16(ENABLE_OPERATION),
					      htole32(wanted) };
		cia309_image_write(image, PDO, &telegram, sizeof(telegram));
	}
	return -ETIMEDOUT;
}

int main(int argc, char **argv)
{
	struct cia309_image image = { 0 };
	struct cia309 *gateway = NULL;
	int err;

	if (argc != 4 || atoi(argv[3]) < 0) {
		fprintf(stderr, "usage: %s NETWORK NODE TARGET\n", argv[0]);
		return 2;
	}
	err = cia309_open(&gateway, 0);
	err = err ?: set_up(gateway, atoi(argv[1]), atoi(argv[2]));
	err = err ?: cia309_image_map(gateway, atoi(argv[1]), &image);
	err = err ?: move(gateway, atoi(argv[1]), &image, atoi(argv[3]));
	cia309_image_unmap(&image);
	cia309_close(gateway);

	if (err)
		fprintf(stderr, "%s\n", cia309_error_text(err));
	else
		printf("node %s is at %s\n", argv[2], argv[3]);
	return !!err;
}
