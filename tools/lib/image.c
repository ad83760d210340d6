// SPDX-License-Identifier: LGPL-2.1-or-later
/* PDOs and the process image. */
#include <errno.h>
#include <string.h>
#include <sys/mman.h>

#include "handle.h"

int cia309_pdo_set(struct cia309 *handle, unsigned int network,
		   unsigned int flags, unsigned int number, uint32_t cob,
		   unsigned int transmission, const uint32_t *map, size_t count)
{
	struct cia309_pdo_config config = {
		.hdr = { .flags = flags,
			 .network = saturate(network, UINT16_MAX) },
		.number = saturate(number, UINT16_MAX),
		.cob = cob,
		.transmission = transmission,
		.count = count,
	};

	if (transmission > UINT8_MAX || count > CIA309_PDO_ENTRIES)
		return -EINVAL;
	while (count--)
		config.map[count] = map[count];
	return cia309_call(handle, CIA309_IOC_SET_PDO, &config);
}

int cia309_pdo_claim(struct cia309 *handle, unsigned int network,
		     unsigned int number)
{
	struct cia309_pdo pdo = {
		.hdr.network = saturate(network, UINT16_MAX),
		.number = saturate(number, UINT16_MAX),
	};

	return cia309_call(handle, CIA309_IOC_PDO_CLAIM, &pdo);
}

int cia309_cycle_wait(struct cia309 *handle, unsigned int network,
		      uint64_t *cycle, unsigned int timeout_ms)
{
	struct cia309_cycle wait = {
		.hdr.network = saturate(network, UINT16_MAX),
		.cycle = *cycle,
		.timeout_ms = timeout_ms,
	};
	int err = cia309_call(handle, CIA309_IOC_WAIT_CYCLE, &wait);

	*cycle = wait.cycle;
	return err;
}

int cia309_image_map(struct cia309 *handle, unsigned int network,
		     struct cia309_image *image)
{
	const int flags = MAP_SHARED | MAP_POPULATE;
	void *memory;
	int err;

	*image = (struct cia309_image){ 0 };
	if (network > CIA309_MAX_NETWORKS)
		return -ENXIO;
	memory = mmap(NULL, sizeof(*image->inputs), PROT_READ, flags,
		      handle->fd, CIA309_MAP_INPUTS(network));
	if (memory == MAP_FAILED)
		return -errno;
	image->inputs = memory;
	if (handle->flags & CIA309_OPEN_READ_ONLY)
		return 0;

	memory = mmap(NULL, sizeof(*image->outputs), PROT_READ | PROT_WRITE,
		      flags, handle->fd, CIA309_MAP_OUTPUTS(network));
	if (memory == MAP_FAILED) {
		err = -errno;
		cia309_image_unmap(image);
		return err;
	}
	image->outputs = memory;
	return 0;
}

void cia309_image_unmap(struct cia309_image *image)
{
	if (image->inputs)
		munmap((void *)image->inputs, sizeof(*image->inputs));
	if (image->outputs)
		munmap(image->outputs, sizeof(*image->outputs));
	*image = (struct cia309_image){ 0 };
}

int cia309_image_read(const struct cia309_image *image, unsigned int first,
		      struct cia309_input *inputs, size_t count)
{
	const struct cia309_inputs *all = image->inputs;
	uint32_t before;

	if (first < 1 || first > CIA309_MAX_PDOS ||
	    count > CIA309_MAX_PDOS - (first - 1))
		return -EINVAL;
	do {
		before = __atomic_load_n(&all->sequence, __ATOMIC_ACQUIRE);
		memcpy(inputs, &all->pdos[first - 1], count * sizeof(*inputs));
		__atomic_thread_fence(__ATOMIC_ACQUIRE);
	} while (before % 2 ||
		 before != __atomic_load_n(&all->sequence, __ATOMIC_RELAXED));
	return all->detached ? -ESHUTDOWN : 0;
}

int cia309_image_write(const struct cia309_image *image, unsigned int number,
		       const void *data, size_t len)
{
	struct cia309_output *output;
	uint64_t bytes = 0;
	uint32_t odd;

	if (number < 1 || number > CIA309_MAX_PDOS || len > sizeof(bytes))
		return -EINVAL;
	if (!image->outputs)
		return -EBADF;
	output = &image->outputs->pdos[number - 1];
	memcpy(&bytes, data, len);

	/* It is odd already if the last writer died here. Its write is over. */
	odd = (__atomic_load_n(&output->sequence, __ATOMIC_RELAXED) + 1) | 1;
	__atomic_store_n(&output->sequence, odd, __ATOMIC_RELAXED);
	__atomic_thread_fence(__ATOMIC_RELEASE);
	*(volatile __u64 *)&output->data = bytes;
	__atomic_store_n(&output->sequence, odd + 1, __ATOMIC_RELEASE);
	return image->inputs->detached ? -ESHUTDOWN : 0;
}
