/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The services, with their clauses in CiA 309-1. */
#ifndef SERVICE_SERVICE_H
#define SERVICE_SERVICE_H

#include "canopen/mapping.h"
#include "gateway/feature.h"

extern const struct feature service_feature;

/* turn.c. A transfer that has its node, or waits for it. */
struct __attribute__((may_alias)) turn {
	struct line *line;
	bool is_of_reader;
	struct list_head node;
	u64 since_ns;
	void (*make_way)(struct turn *turn);
};

/* As call_submit() of what sdo_prepare() gave. A write may fail without being sent. */
void turn_submit(struct call *call, unsigned int op,
		 void (*resume)(struct call *call, int result));
/* For a transfer that keeps the node between calls. Set @turn->is_of_reader and @turn->make_way. */
void turn_hold(struct turn *turn, struct network *net, u8 node);
void turn_release(struct turn *turn);
void turns_stop(struct network *net);

/* sdo.c */
/* clang-format off */
#define OBJECT_ARGS { { "index", 0, UINT16_MAX }, { "subindex", 0, UINT8_MAX } }
/* clang-format on */

/**
 * struct transfer - the further arguments of the SDO services
 * @type: of an upload; if it has a size, the value must have that size
 * @offset: the first byte to read or write
 * @length: of an upload: at most how many; 0 for all
 * @partial: of an upload: an object may go on beyond @length
 * @block: of an SDO transfer: try the block protocol, whatever the client wants
 * @timeout_ms: of an SDO transfer, if not the network's
 * @part: of a transfer that goes in parts
 * @object_size: of an upload: the object's whole size, if known
 * @stream: stream.c's
 * @turn: turn.c's, as is @served
 */
struct __attribute__((may_alias)) transfer {
	const struct type *type;
	u32 offset, length, timeout_ms, object_size;
	bool partial, block;
	struct __attribute__((may_alias)) part {
		bool first, last;
		u8 counter;
		u16 address;
		u32 total;
	} part;
	struct stream *stream;
	struct turn turn;
	void (*served)(struct call *call, int result);
};

#define SDO(call) ((struct transfer *)(call)->cb)
_Static_assert(sizeof(struct transfer) <= sizeof(((struct call *)0)->cb),
	       "no room");

extern const struct service service_upload; /* 4.1.2 */
/* 4.1.3; leaves each struct uploaded_entry in the data, followed by its value. */
extern const struct service service_upload_all;
extern const struct service service_download; /* 4.1.4 */
extern const struct service service_patch; /* 4.1.4, with an offset */
extern const struct service service_set_sdo_timeout; /* 4.1.5 */
extern const struct service service_set_sdo_block;

struct uploaded_entry {
	const struct type *type;
	u32 len, abort_code;
	u8 subindex;
};

/* The engine copies a piece in one go, so an object goes in pieces of at most this. */
#define SDO_PIECE (64 << 10)

/* For other services. */
struct cia309_sdo *sdo_prepare(struct call *call, const void *data,
			       size_t size);
/* At another node than the call's. */
void sdo_aim(struct call *call, struct cia309_sdo *sdo, u8 node);
/* Ends a transfer that waits for its next piece. */
void sdo_abandon(struct network *net, unsigned int op, u8 node, u16 index,
		 u8 subindex);
void sdo_describe(const struct call *call, struct buf *out);
void sdo_ended(struct call *call, int result);
void sdo_nest(struct call *call, struct call *inner,
	      const struct service *service, u16 index, u8 subindex);
/* Of at most four bytes, from the call's node. */
bool sdo_read_number(struct call *call, u16 index, u8 subindex, u32 *value);
/* Whether the call's error is a device's answer, and not its silence. */
bool sdo_was_refused(const struct call *call);
bool sdo_write_number(struct call *call, u8 node, u16 index, u8 subindex,
		      u64 value, unsigned int size);

/* own.c. As turn_submit(), wherever the node is. A write to ourselves is of the call's data. */
void sdo_submit(struct call *call, unsigned int op,
		void (*resume)(struct call *call, int result));
bool sdo_is_own(const struct call *call);

/* stream.c. A part that is not the first needs no arguments. */
extern const struct service service_download_part; /* 5.2 */
extern const struct service service_upload_part; /* 5.3 */

#define MAX_PART (1 << 20)

/* Ends the client's transfer in parts, if it has one. The device gets no write. */
void stream_drop(struct client *client);
void streams_stop(struct network *net);
bool stream_exists(struct client *client);
/* Whether the last one broke off as its counter wrapped. */
bool stream_was_lost(struct client *client);

/*
 * For a protocol that does not mark the first part, and names the object in each:
 * whether this call, whose counter is 0, is the first.
 */
bool stream_begins_with(struct call *call);
/* Whether the call would wait for the end of its own client's transfer. */
bool stream_holds_node(const struct call *call);
/* Whether the call names the object of the client's transfer. */
bool stream_is_named(const struct call *call);

/* controller.c */
extern const struct service service_reset_controller; /* 4.7.2 */
extern const struct service service_start_controller; /* 4.7.3 */
extern const struct service service_stop_controller; /* 4.7.4 */

/* bitrate.c. The first argument is an index of CiA 305, or BITRATE_KEEP. */
#define BITRATE_KEEP 0x100
extern const struct service service_init; /* 4.5.2 */
extern const struct service service_set_bitrate;

/* Waits until no other call has the network's bit rate or LSS, and takes it. */
bool network_reserve(struct call *call);
void network_release(struct call *call);
/* Returns false after setting the call's error. */
bool network_tune(struct call *call, const struct tuning *tuning);

/* nmt.c */

extern const struct service service_start_node; /* 4.3.2 */
extern const struct service service_stop_node; /* 4.3.3 */
extern const struct service service_preop_node; /* 4.3.4 */
extern const struct service service_reset_node; /* 4.3.5 */
extern const struct service service_reset_communication; /* 4.3.6 */
/* The one of those for an enum cia309_nmt_command, or NULL. */
const struct service *nmt_service(unsigned int specifier);

/* error_control.c */
extern const struct service service_enable_guarding; /* 4.3.7 */
extern const struct service service_disable_guarding; /* 4.3.8 */
extern const struct service service_enable_heartbeat; /* 4.3.9 */
extern const struct service service_disable_heartbeat; /* 4.3.10 */

/* pdo.c. The first argument is the PDO's number. */
/* 4.2.2 and 4.2.3; the data is a struct cia309_pdo_config. */
extern const struct service service_configure_pdo;
/* 4.2.4; leaves a struct pdo_value in the data. */
extern const struct service service_read_pdo;
/* 4.2.5; the data is that of the frame. */
extern const struct service service_write_pdo;
extern const struct service service_rpdo_deadline, service_tpdo_deadline;

struct pdo_value {
	struct cia309_pdo_config config;
	u64 bits;
};

/* For a resolved call. Returns false after setting its error. */
bool pdo_look_up(struct call *call, u32 flags,
		 struct cia309_pdo_config *config);

/* mapping.c */
/*
 * A value that is given by its type alone is entry n of one of these objects, the
 * first of which is for PDO 1.
 */
#define INDEX_RPDO_VARIABLES 0x5000
#define INDEX_TPDO_VARIABLES (INDEX_RPDO_VARIABLES + CIA309_MAX_PDOS)

/* @config must have its number and direction, and room for one more. */
void mapping_add_variable(struct cia309_pdo_config *config,
			  const struct type *type);
/* As it is written to a mapping object. Returns false if it cannot be mapped. */
bool mapping_add_entry(const struct gateway *gw,
		       struct cia309_pdo_config *config, u32 entry);
/* @type may be NULL. Returns false after setting the call's error. */
bool mapping_add_object(struct call *call, struct cia309_pdo_config *config,
			u16 index, u8 subindex, const struct type *type);

/* The defaults that still have the COB-IDs of @old_id take those of the present node-ID. */
void pdos_follow_node_id(struct network *net, u8 old_id);

/* objects.c */
/* Gives @sdo the COB-IDs of client channel @offset; false if that is off. */
bool sdo_use_channel(const struct network *net, unsigned int offset,
		     struct cia309_sdo *sdo);
/* Sets a sub-index of 1200h to 12FFh, if that takes the value. */
u32 od_set_channel(struct od_access *access);
/* The engine is being given @emergency to send. */
void history_add(struct network *net, const struct cia309_emergency *emergency);
/* The engine's too. Returns 0 or a negative errno. */
int history_clear(struct network *net);
u8 own_error_register(struct network *net);

/* failure.c */
/* 4.4.2; leaves a struct cia309_node in the data. */
extern const struct service service_read_node;
/* The same for the node that last had an error; leaves it in the call's address. */
extern const struct service service_read_last_error;
extern const struct service service_send_emcy;
/* 4.5.7 and 4.5.8; the first argument is the COB-ID, or 0 for the present one. */
extern const struct service service_start_emcy, service_stop_emcy;

/* interface.c */
extern const struct service service_set_heartbeat; /* 4.5.5 */
extern const struct service service_set_id; /* 4.5.6 */
extern const struct service service_sync;
/* The first argument is an enum cia309_param_id, and the second its value. */
extern const struct service service_get_setting, service_set_setting;

/* names.c. These leave text in the data: pairs of a name and a value. */
extern const struct service service_list_sections, service_list_objects;
/* The data is a name from the node's section or its file, or the number of an object. */
extern const struct service service_find_object;
/* Appends the name that the node's file or section gives it, if any. */
void format_object_name(const struct network *net, u8 node, u16 index,
			u8 subindex, struct buf *out);

/* daemon.c. The data is the user's name; the others leave pairs of a name and a value there. */
extern const struct service service_set_user, service_find_config,
	service_list_clients;
/* The first two arguments are the halves of the last sequence number that is known, the lower first. */
extern const struct service service_read_log;

/* management.c */
/* 4.5.10; the first argument is 0 or 1. */
extern const struct service service_forward_boot_ups;
/* The first argument has a bit for each enum event_class. */
extern const struct service service_subscribe;
extern const struct service service_set_network; /* 4.6.2 */
extern const struct service service_set_node; /* 4.6.3 */
/* 4.6.4; leaves the gateway class in the first argument, and 1018h in the next four. */
extern const struct service service_version;
extern const struct service service_set_command_timeout; /* 4.5.9 */
extern const struct service service_set_command_size; /* 4.6.5 */
/* The first argument has RELOAD_* bits. Leaves text in the data: a line in quotes for each change. */
extern const struct service service_reload;
#define RELOAD_DRY_RUN BIT(0)
#define RELOAD_FORCE BIT(1)
/* Does nothing, for replies that describe the gateway. */
extern const struct service service_describe;
/* Leaves a struct cia309_status in the call's data. */
extern const struct service service_status;

/* The largest object in base64, and its command. */
#define MAX_COMMAND_SIZE (CIA309_SDO_MAX_SIZE / 3 * 4 + 1024)

#endif
