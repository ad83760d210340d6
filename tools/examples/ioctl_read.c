// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Reads a device's name with nothing but the ABI's header.
 *
 *	ioctl_read NETWORK NODE
 */
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>

#include <linux/cia309.h>

int main(int argc, char **argv)
{
	unsigned char name[64] = { 0 };
	struct cia309_sdo sdo = {
		.hdr.flags = CIA309_SDO_TRUNCATE,
		.index = 0x1008,
		.data = (uintptr_t)name,
		.size = sizeof(name) - 1,
	};
	int i, fd;

	if (argc != 3) {
		fputs("usage: ioctl_read NETWORK NODE\n", stderr);
		return 2;
	}
	sdo.hdr.network = atoi(argv[1]);
	sdo.node = atoi(argv[2]);

	fd = open("/dev/cia309", O_RDWR);
	if (fd < 0 || ioctl(fd, CIA309_IOC_SDO_UPLOAD, &sdo)) {
		fprintf(stderr, "/dev/cia309: %m; abort code %08Xh\n",
			sdo.abort_code);
		return 1;
	}
	/* A device's text must not steer the terminal. */
	for (i = 0; name[i]; i++)
		putchar(name[i] >= ' ' && name[i] <= '~' ? name[i] : '?');
	putchar('\n');
	return 0;
}
