/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CIA309_MAPPING_H
#define CIA309_MAPPING_H

#include <linux/fs.h>

#include "network.h"

/* Before @net->bus is set, and after it is cleared. All of these sleep. */
int cia309_mapping_create(struct cia309_net *net, struct co_image *image);
void cia309_mapping_destroy(struct cia309_net *net);

int cia309_mmap(struct file *filp, struct vm_area_struct *vma);

#endif
