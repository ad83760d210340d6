/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The kernel's and the harness's macros, reduced to what cppcheck can parse. */
#define __user
#define __init
#define __exit
#define __acquires(lock)
#define __releases(lock)
#define KBUILD_MODNAME "cia309"
#define IF_URING(...) __VA_ARGS__
#define DEFINE_URING_TASK_WORK(name, function)

#define list_for_each_entry(pos, head, member) while (((pos) = any_entry(head)))
#define list_for_each_entry_rcu(pos, head, member) \
	list_for_each_entry(pos, head, member)
#define list_for_each_entry_safe(pos, tmp, head, member) \
	while (((pos) = (tmp) = any_entry(head)))
#define for_each_set_bit(bit, map, size) \
	for ((bit) = 0; (bit) < (size); (bit)++)

#define TRACE_EVENT(...)
#define DECLARE_EVENT_CLASS(...)
#define DEFINE_EVENT(...)
#define DEFINE_EVENT_PRINT(...)

#define TEST(name) void name(void)
#define FIXTURE(fixture) struct fixture
#define FIXTURE_VARIANT(fixture) struct fixture##_variant
#define FIXTURE_VARIANT_ADD(fixture, name) struct fixture##_variant name =
#define FIXTURE_SETUP(fixture) void fixture##_setup(struct fixture *self)
#define FIXTURE_TEARDOWN(fixture) void fixture##_teardown(struct fixture *self)
#define TEST_F(fixture, name) void name(struct fixture *self)
#define TEST_F_TIMEOUT(fixture, name, seconds) TEST_F(fixture, name)
#define TEST_HARNESS_MAIN
