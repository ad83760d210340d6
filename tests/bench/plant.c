// SPDX-License-Identifier: GPL-2.0-or-later
#include "plant.h"

#define INPUT_PDO 0x180
#define OUTPUT_PDO 0x200
#define HEARTBEAT 0x700
#define OPERATIONAL 5
#define PREOPERATIONAL 127
#define CYCLE (200 * MS)
#define RARELY 4000

static struct plant *plant;

static bool strikes(enum fault fault, unsigned int one_in)
{
	bool does = random() % one_in == 0;

	plant->faults[fault] += does;
	return does;
}

static void disturb(int fd, const struct can_frame *response)
{
	int copies = 1;

	if (strikes(DROPPED, RARELY))
		return;
	if (strikes(LATE, RARELY))
		devices_send_at(now() + PLANT_TIMEOUT + 20 * MS, response);
	else if (strikes(REBOOTED, RARELY))
		devices_reboot(fd, response->can_id - SDO_RESPONSE);
	else
		for (copies += strikes(DOUBLED, RARELY / 10); copies--;)
			can_put(fd, response->can_id, response->data, 8);
}

static void written(struct object object, uint32_t serial)
{
	if (object.index != LEDGER_INDEX)
		return;
	if (serial >= LEDGER_SIZE || object.node != node_for_write(serial))
		fail("node %u was given %u, which nobody wrote", object.node,
		     serial);
	if (plant->writes[serial]++)
		fail("write %u has come twice", serial);
}

/* The response to another client's read, or a frame that means nothing here. */
static void put_foreign(int fd, uint8_t node)
{
	const uint8_t data[8] = { 0x43, 0xff, 0x5f, 0, random() };

	can_put(fd, random() % 2 ? SDO_RESPONSE + node : 0x300 + random() % 512,
		data, sizeof(data));
}

static void produce(const struct bus *bus)
{
	int fd = can_open_deaf(bus->devices);
	uint16_t word;
	uint8_t node;

	for (word = 1;; word++, usleep(CYCLE / US)) {
		for (node = 1; node <= PLANT_NODES; node++) {
			bool runs = plant->is_operational[node];

			if (runs)
				can_put(fd, INPUT_PDO + node,
					(uint16_t[]){ word, seal(node, word) },
					4);
			if ((word + node) % 4 == 0)
				can_put(fd, HEARTBEAT + node,
					(uint8_t[]){ runs ? OPERATIONAL :
							    PREOPERATIONAL },
					1);
			if (strikes(FOREIGN, 50))
				put_foreign(fd, node);
		}
	}
}

static void consume(const struct bus *bus)
{
	int fd = can_open(bus->devices, OUTPUT_PDO, FUNCTION_MASK);
	uint16_t words[2];

	for (;;) {
		const struct can_frame pdo = can_get(fd);

		memcpy(words, pdo.data, sizeof(words));
		if (pdo.len != sizeof(words) ||
		    !is_sealed(pdo.can_id - OUTPUT_PDO, words[0], words[1]))
			fail("PDO %03X has what nobody wrote", pdo.can_id);
		plant->outputs_seen += words[0] != 0;
	}
}

struct plant *plant_run(const struct bus *bus)
{
	plant = must_share(sizeof(*plant));
	devices_start(bus, (struct behaviour){
				   .disturb = disturb,
				   .written = written,
				   .is_operational = plant->is_operational });
	if (!spawn())
		produce(bus);
	if (!spawn())
		consume(bus);
	return plant;
}

char *plant_config(void)
{
	char *text = NULL;
	size_t len;
	FILE *out = open_memstream(&text, &len);
	int node;

	fprintf(out, "sync_period = 20ms\n");
	for (node = 1; node <= PLANT_NODES; node++)
		fprintf(out,
			"[node 1.%d]\nheartbeat = 1s\nheartbeat_timeout = 20s\n"
			"input = 6401:01 type u16\ninput = 6401:02 type u16\n"
			"tpdo = 1 %s layout 0x64010110 0x64010210\n"
			"output = 6411:01 type u16\noutput = 6411:02 type u16\n"
			"rpdo = 1 %s layout 0x64110110 0x64110210\n",
			node, node % 2 ? "event" : "sync1",
			node % 16 ? "event" : "sync1");
	fclose(out);
	return text;
}
