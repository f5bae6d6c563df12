/* SPDX-License-Identifier: MIT */
/* Arrays that grow. */
#ifndef TM_VECTOR_H
#define TM_VECTOR_H

#include <stdbool.h>
#include <stdlib.h>

#include <linux/types.h>

#define TM_VECTOR(type)		struct { typeof(type) *items; __u32 len, room; }

/* Make room for one more item.  False if there is no memory. */
#define tm_vector_reserve(v) ({							\
	__auto_type v_ = (v);							\
										\
	if (v_->len == v_->room)						\
		v_->items = tm_vector_grow(v_->items, &v_->room, sizeof(*v_->items)); \
	v_->len < v_->room;							\
})

#define tm_vector_free(v) ({							\
	__auto_type v_ = (v);							\
										\
	free(v_->items);							\
	*v_ = (__typeof__(*v_)){};						\
})

static inline void *tm_vector_grow(void *items, __u32 *room, size_t size)
{
	__u32 more = *room ? 2 * *room : 16;
	void *grown = more ? reallocarray(items, more, size) : NULL;

	if (!grown)
		return items;
	*room = more;
	return grown;
}

#endif /* TM_VECTOR_H */
