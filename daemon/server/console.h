/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SERVER_CONSOLE_H
#define SERVER_CONSOLE_H

/* A socket that stands for standard input and output, or -1. At most once. */
int console_open(void);
/* When that has been closed: waits until all that it was sent is written. */
void console_finish(void);

#endif
