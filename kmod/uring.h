/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CIA309_URING_H
#define CIA309_URING_H

struct io_uring_cmd;

int cia309_uring_cmd(struct io_uring_cmd *cmd, unsigned int issue_flags);

#endif
