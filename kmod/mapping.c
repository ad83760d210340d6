// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The memory of the process image, and mmap(). A mapping holds its own reference
 * to each page, so it can outlive its network.
 */
#include <linux/mutex.h>
#include <linux/vmalloc.h>

#include "clock.h"
#include "mapping.h"

/* Not the admin mutex: that is held outside the RTNL, and so of mmap_lock. */
static DEFINE_MUTEX(mapping_mutex);

static void swap_memory(struct cia309_net *net, struct cia309_inputs *inputs,
			struct cia309_outputs *outputs)
{
	mutex_lock(&mapping_mutex);
	swap(net->inputs, inputs);
	swap(net->outputs, outputs);
	mutex_unlock(&mapping_mutex);
	vfree(inputs);
	vfree(outputs);
}

int cia309_mapping_create(struct cia309_net *net, struct co_image *image)
{
	struct cia309_inputs *inputs = vmalloc_user(sizeof(*inputs));
	struct cia309_outputs *outputs = vmalloc_user(sizeof(*outputs));

	if (!inputs || !outputs) {
		vfree(inputs);
		vfree(outputs);
		return -ENOMEM;
	}
	image->inputs = inputs;
	image->outputs = outputs;
	swap_memory(net, inputs, outputs);
	return 0;
}

void cia309_mapping_destroy(struct cia309_net *net)
{
	swap_memory(net, NULL, NULL);
}

static int map(struct cia309_net *net, struct vm_area_struct *vma, bool outputs)
{
	struct co_bus *bus = cia309_net_enter(net);

	if (bus && outputs && vma->vm_flags & VM_MAYWRITE)
		co_bus_outputs_mapped(bus);
	cia309_net_leave(net);
	if (!bus)
		return -ENXIO;

	if (outputs)
		return remap_vmalloc_range(vma, net->outputs, 0);
	if (vma->vm_flags & VM_WRITE)
		return -EACCES;
	vm_flags_clear(vma, VM_MAYWRITE);
	return remap_vmalloc_range(vma, net->inputs, 0);
}

int cia309_mmap(struct file *filp, struct vm_area_struct *vma)
{
	u64 offset = (u64)vma->vm_pgoff << PAGE_SHIFT;
	u64 number = div_u64(offset, CIA309_MAP_INPUTS(1));
	bool outputs = offset == CIA309_MAP_OUTPUTS(number);
	int err;

	if (!(vma->vm_flags & VM_MAYSHARE) ||
	    (!outputs && offset != CIA309_MAP_INPUTS(number)))
		return -EINVAL;
	if (number < 1 || number > CIA309_MAX_NETWORKS)
		return -ENXIO;

	mutex_lock(&mapping_mutex);
	err = map(cia309_net_of(number), vma, outputs);
	mutex_unlock(&mapping_mutex);
	return err;
}
