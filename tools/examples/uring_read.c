// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Reads the serial number of several devices at once: one system call starts
 * all the transfers, through io_uring.
 *
 *	uring_read NETWORK NODE...
 */
#include <endian.h>
#include <stdio.h>
#include <stdlib.h>

#include <cia309.h>

struct job {
	struct cia309_sdo sdo; /* first, so a completion's request is the job */
	uint32_t serial;
	int result;
};

static int read_all(struct cia309 *gateway, struct job *jobs, int count)
{
	struct cia309_completion done;
	int i, err;

	for (i = 0; i < count; i++) {
		err = cia309_submit(gateway, CIA309_IOC_SDO_UPLOAD,
				    &jobs[i].sdo);
		if (err)
			return err;
	}
	for (i = 0; i < count; i++) {
		err = cia309_wait(gateway, &done, 1, -1);
		if (err < 0)
			return err;
		((struct job *)done.request)->result = done.result;
	}
	return 0;
}

int main(int argc, char **argv)
{
	static struct job jobs[CIA309_MAX_NODE];
	int i, err, count = argc - 2, failures = 0;
	struct cia309 *gateway = NULL;

	if (count < 1 || count > CIA309_MAX_NODE) {
		fprintf(stderr, "usage: %s NETWORK NODE...\n", argv[0]);
		return 2;
	}
	for (i = 0; i < count; i++)
		cia309_sdo_prepare(&jobs[i].sdo, atoi(argv[1]),
				   atoi(argv[i + 2]), 0x1018, 4,
				   &jobs[i].serial, sizeof(uint32_t));

	err = cia309_open(&gateway, 0);
	if (!err) {
		printf("%d reads through %s\n", count,
		       cia309_uses_uring(gateway) ? "io_uring" : "ioctl");
		err = read_all(gateway, jobs, count);
	}
	cia309_close(gateway);
	if (err) {
		fprintf(stderr, "/dev/cia309: %s\n", cia309_error_text(err));
		return 1;
	}

	for (i = 0; i < count; i++) {
		const struct job *job = &jobs[i];

		printf("node %s: ", argv[i + 2]);
		if (!job->result)
			printf("serial number %u\n", le32toh(job->serial));
		else if (job->sdo.abort_code)
			puts(cia309_abort_text(job->sdo.abort_code));
		else
			puts(cia309_error_text(job->result));
		failures += !!job->result;
	}
	return !!failures;
}
