// SPDX-License-Identifier: GPL-2.0-or-later
/* A device as its files describe it, and as the writes of its boot will change it. */
#include "canopen/concise.h"
#include "plan/planner.h"

/* Only the objects of communication bear on the plan, and a DCF has thousands of others. */
#define END_OF_MODEL 0x2000

const struct eds_entry *model_entry(const struct draft *draft, u16 index,
				    u8 subindex)
{
	return node_entry(draft->node, index, subindex);
}

u32 model_value(const struct draft *draft, u16 index, u8 subindex)
{
	return objects_get(&draft->written, index, subindex,
			   eds_first_number(model_entry(draft, index, subindex),
					    draft->node->id));
}

bool model_is_writable(const struct draft *draft, u16 index, u8 subindex)
{
	const struct eds_entry *entry = model_entry(draft, index, subindex);

	return !draft->eds || (entry && entry->access & EDS_WRITE);
}

bool model_allows(const struct draft *draft, u16 index, u8 subindex, u32 value)
{
	const struct eds_entry *entry = model_entry(draft, index, subindex);
	u8 bytes[sizeof(u64)];

	if (!entry || !entry->type->size)
		return true;
	co_put_le(bytes, value, sizeof(bytes));
	return value <= co_mask(8 * entry->type->size) &&
	       !eds_compare_limits(entry, draft->node->id, bytes);
}

bool model_follows_node(const struct draft *draft, u16 index, u8 subindex)
{
	const struct eds_entry *entry = model_entry(draft, index, subindex);

	return eds_first_number(entry, 1) != eds_first_number(entry, 2);
}

bool model_is_chosen(const struct draft *draft, u16 index, u8 subindex)
{
	return objects_find(&draft->chosen, index, subindex);
}

u32 predefined_cob(u16 index, u8 node)
{
	unsigned int number = index % CIA309_MAX_PDOS + 1;

	if (number > PREDEFINED_PDOS)
		return 0;
	return node + (index < CO_INDEX_TPDO ? CO_ID_NODE_RPDO(number) :
					       CO_ID_NODE_TPDO(number));
}

u8 predefined_owner(u32 cob)
{
	canid_t id = co_cob_to_id(cob);

	return co_peer_of_pdo(id, true)		 ?:
		       co_peer_of_pdo(id, false) ?:
						   co_node_of(id, CO_ID_EMCY);
}

u32 model_cob(const struct draft *draft, u16 index)
{
	u32 cob = model_value(draft, index, SUB_COB), id = cob & CAN_EFF_MASK;
	u32 own = predefined_cob(index, draft->node->id);

	/* Some files leave the node-ID out, or the whole COB-ID. */
	if (own && !objects_find(&draft->written, index, SUB_COB) &&
	    (id <= CIA309_MAX_NODE || id == predefined_cob(index, 0)))
		return (cob & CO_COB_CONTROL) | own;
	return id > CIA309_MAX_NODE && co_cob_is_valid(cob & ~CO_COB_CONTROL) ?
		       cob :
		       0;
}

void model_write(struct draft *draft, u16 index, u8 subindex, const void *data,
		 size_t size)
{
	concise_add(&draft->writes, index, subindex, data, size);
	if (index < END_OF_MODEL)
		draft->writes.failed |= !objects_put(&draft->written, index,
						     subindex, data,
						     min_t(size_t, size, 4));
}

void model_choose(struct draft *draft, const struct concise_write *write)
{
	model_write(draft, write->index, write->subindex, write->data,
		    write->size);
	if (write->index < END_OF_MODEL)
		objects_set(&draft->chosen, write->index, write->subindex, 1);
}

void model_write_number(struct draft *draft, u16 index, u8 subindex, u32 value,
			unsigned int size)
{
	const struct eds_entry *entry = model_entry(draft, index, subindex);
	u8 bytes[sizeof(u64)];

	if (!is_pdo_index(index) &&
	    objects_find(&draft->written, index, subindex) &&
	    model_value(draft, index, subindex) == value)
		return;
	/* Some devices give 1017h four bytes. */
	co_put_le(bytes, value, sizeof(bytes));
	model_write(draft, index, subindex, bytes,
		    entry && entry->type->size ? entry->type->size : size);
}

void model_offer(struct draft *draft, u16 index, u8 subindex, u32 value,
		 unsigned int size)
{
	model_write_number(draft, index, subindex, value, size);
	objects_set(&draft->plan->lenient, index, subindex, 1);
}

void model_withdraw_pdo(struct draft *draft, u16 index, struct buf *withdrawn)
{
	struct buf kept = { .failed = draft->writes.failed };
	struct concise_write write;
	size_t at = 0;

	while (concise_next(&draft->writes, &at, &write))
		concise_add((write.index & ~CO_PDO_MAPPING) == index ?
				    withdrawn :
				    &kept,
			    write.index, write.subindex, write.data,
			    write.size);
	kept.failed |= withdrawn->failed;
	buf_free(&draft->writes);
	draft->writes = kept;
}
