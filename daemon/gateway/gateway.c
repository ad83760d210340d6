// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>

#include "gateway/feature.h"

/* So a daemon may be held up for nearly all of the limit. */
#define FEEDS_PER_LIMIT 10
/* Others can set a shorter limit, and tell us nothing. */
#define MAX_FEED_GAP_NS (200 * NSEC_PER_MSEC)
/* A client of our SDO server can ask faster than the bus answers. */
#define MAX_UNSENT 1024

bool gateway_has_network(const struct gateway *gw, unsigned int network)
{
	return network >= 1 && network <= CIA309_MAX_NETWORKS &&
	       gw->networks & BIT(network - 1);
}

unsigned int gateway_next_network(const struct gateway *gw, unsigned int after)
{
	while (++after <= CIA309_MAX_NETWORKS)
		if (gateway_has_network(gw, after))
			return after;
	return 0;
}

static void announce_pdo(struct network *net,
			 const struct cia309_pdo_config *config)
{
	const struct cia309_event event = { .type = GATEWAY_EVENT_PDOS,
					    .network = net->number,
					    .pdo.number = config->number };

	gateway_emit(net->gw, &event);
}

int gateway_call(struct network *net, unsigned int op,
		 struct cia309_header *arg)
{
	if (op == CIA309_IOC_SET_PDO)
		announce_pdo(net,
			     container_of(arg, struct cia309_pdo_config, hdr));
	arg->network = net->number;
	return net->gw->engine->ops->call(net->gw->engine, op, arg);
}

int gateway_status(struct network *net, struct cia309_status *status)
{
	*status = (struct cia309_status){ 0 };
	return gateway_call(net, CIA309_IOC_STATUS, &status->hdr);
}

u32 gateway_param(struct network *net, u32 id)
{
	struct cia309_param param = { .id = id };

	gateway_call(net, CIA309_IOC_GET_PARAM, &param.hdr);
	return param.value;
}

int gateway_set_param(struct network *net, u32 id, u32 value)
{
	struct cia309_param param = { .id = id, .value = value };
	int err = gateway_call(net, CIA309_IOC_SET_PARAM, &param.hdr);

	if (id == CIA309_PARAM_NODE_ID && !err && net->node_id)
		net->node_id = value;
	if (id == CIA309_PARAM_SLAVE && !err &&
	    gateway_errors_follow_role(net->plan))
		err = gateway_set_param(net, CIA309_PARAM_ERROR_BEHAVIOUR,
					value ? CO_ON_ERROR_PREOPERATIONAL :
						CO_ON_ERROR_NO_CHANGE);
	if (id == CIA309_PARAM_WATCHDOG_MS && net->gw->feeder.pending)
		gateway_feed(net->gw);
	return err;
}

void gateway_feed(struct gateway *gw)
{
	u64 gap_ns = MAX_FEED_GAP_NS;
	unsigned int network;

	for_each_gateway_network(network, gw) {
		struct network *net = &gw->net[network];
		u64 limit_ns = gateway_param(net, CIA309_PARAM_WATCHDOG_MS) *
			       NSEC_PER_MSEC;
		struct cia309_feed feed = { 0 };

		if (!net->is_down)
			gateway_call(net, CIA309_IOC_FEED, &feed.hdr);
		if (limit_ns)
			gap_ns = min_t(u64, gap_ns, limit_ns / FEEDS_PER_LIMIT);
	}
	loop_start_timer(gw->loop, &gw->feeder, gap_ns);
}

static void feeder_expired(struct co_timer *timer)
{
	gateway_feed(container_of(timer, struct gateway, feeder));
}

bool gateway_is_slave(struct network *net)
{
	return gateway_param(net, CIA309_PARAM_SLAVE);
}

bool gateway_errors_follow_role(const struct network_plan *plan)
{
	return plan->config->is_anybus &&
	       !settings_have(&plan->settings, CIA309_PARAM_ERROR_BEHAVIOUR);
}

unsigned int gateway_class(struct network *net)
{
	return gateway_is_slave(net) ? 1 : 3;
}

static void handle_event(void *gw, const struct cia309_event *event)
{
	gateway_emit(gw, event);
}

struct sending {
	struct engine_request req;
	struct gateway *gw;
};

static void frame_sent(struct engine_request *req, int result)
{
	struct sending *sending = container_of(req, struct sending, req);

	sending->gw->unsent--;
	free(sending);
}

void gateway_send(struct network *net, const struct can_frame *frame)
{
	struct gateway *gw = net->gw;
	struct sending *sending = gw->unsent < MAX_UNSENT ?
					  calloc(1, sizeof(*sending)) :
					  NULL;

	if (!sending)
		return;
	gw->unsent++;
	sending->gw = gw;
	sending->req.op = CIA309_IOC_SEND;
	sending->req.done = frame_sent;
	sending->req.arg.send = (struct cia309_send){
		.hdr.network = net->number, .frame = *frame
	};
	gw->engine->ops->submit(gw->engine, &sending->req);
}

struct cia309_pdo_config gateway_pdo(struct network *net, u32 flags, u16 number)
{
	struct cia309_pdo_config config = { .hdr.flags = flags,
					    .number = number,
					    .cob = CIA309_COB_INVALID };

	gateway_call(net, CIA309_IOC_GET_PDO, &config.hdr);
	return config;
}

struct cia309_node gateway_node(struct network *net, u8 node)
{
	struct cia309_node info = { .node = node };

	gateway_call(net, CIA309_IOC_NODE, &info.hdr);
	return info;
}

int gateway_monitor(struct network *net, u8 node, u32 flags, u16 time_ms,
		    u8 life_factor)
{
	struct cia309_monitor arg = { .hdr.flags = flags,
				      .node = node,
				      .time_ms = time_ms,
				      .life_factor = life_factor };

	return gateway_call(net, CIA309_IOC_MONITOR, &arg.hdr);
}

int gateway_consume_emcy(struct network *net, u8 node, u32 cob)
{
	struct cia309_emcy_consumer arg = { .cob = cob, .node = node };

	return gateway_call(net, CIA309_IOC_EMCY_CONSUMER, &arg.hdr);
}

u8 gateway_node_id(struct network *net)
{
	return gateway_param(net, CIA309_PARAM_NODE_ID);
}

enum cia309_state gateway_state(struct network *net)
{
	struct cia309_status status;

	return gateway_status(net, &status) ? CIA309_STATE_UNKNOWN :
					      status.state;
}

int gateway_obey(struct network *net, enum cia309_nmt_command command)
{
	struct cia309_nmt nmt = { .hdr.flags = CIA309_NMT_LOCAL,
				  .command = command };

	return gateway_call(net, CIA309_IOC_NMT, &nmt.hdr);
}

void network_take_plan(struct network *net, const struct network_plan *plan)
{
	net->plan = plan;
	net->config = plan->config;
	net->objects.below = &plan->objects;
}

void gateway_take_plan(struct gateway *gw, const struct plan *plan)
{
	unsigned int i;

	gw->plan = plan;
	for (i = 0; i < CIA309_MAX_NETWORKS; i++)
		network_take_plan(&gw->net[i + 1], &plan->networks[i]);
}

void gateway_init(struct gateway *gw, struct loop *loop,
		  const struct plan *plan,
		  const struct feature *const *features)
{
	unsigned int i;

	*gw = (struct gateway){ .features = features,
				.loop = loop,
				.epoch = 1 };
	for (i = 1; i <= CIA309_MAX_NETWORKS; i++)
		gw->net[i] = (struct network){ gw, loop, .number = i };
	gateway_take_plan(gw, plan);
	INIT_LIST_HEAD(&gw->calls);
	INIT_LIST_HEAD(&gw->observers);
	gw->feeder.expired = feeder_expired;
}

void gateway_use(struct gateway *gw, struct engine *engine)
{
	gw->engine = engine;
	engine->event = handle_event;
	engine->user = gw;
}

void gateway_close(struct gateway *gw, u32 keep)
{
	unsigned int i;

	co_timer_stop(&gw->loop->timers, &gw->feeder);
	if (gw->engine)
		gw->engine->ops->close(gw->engine, keep);
	for (i = 1; i <= CIA309_MAX_NETWORKS; i++) {
		objects_free(&gw->net[i].objects);
		states_free(&gw->net[i].states);
	}
	call_features(gw, close, gw);
	states_free(&gw->states);
}
