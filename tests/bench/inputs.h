/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Nodes with INPUTS named inputs in their TPDOs. */
#ifndef BENCH_INPUTS_H
#define BENCH_INPUTS_H

#include "work.h"

#define INPUT_PDOS 4
#define INPUTS_IN_PDO (INPUTS / INPUT_PDOS)

/* The lines for them in a node's section. */
const char *input_keys(void);
/* Sends one of a node's TPDOs; @pdo counts from 0. */
void put_input_pdo(int bus, unsigned int node, unsigned int pdo,
		   const uint16_t *words);
/* Sends them all, with INPUT_VALUE() in each input. */
void put_inputs(int bus, unsigned int node);
/* A gateway with a booted node 1, whose inputs have their values. It has one output too. */
struct gateway start_with_inputs(const struct trial *trial,
				 const char *network_keys);

#endif
