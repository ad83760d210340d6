/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CIA309_PLATFORM_H
#define CIA309_PLATFORM_H

int cia309_platform_init(void);
void cia309_platform_exit(void);

#endif
