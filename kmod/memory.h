/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TM_MEMORY_H
#define _TM_MEMORY_H

#include "domain.h"

bool tm_shmem_is_hole(struct address_space *mapping, loff_t pos);
int tm_shmem_read(struct address_space *mapping, loff_t pos, void *dst, size_t size);
int tm_shmem_write(struct address_space *mapping, loff_t pos, const void *src, size_t size);

int tm_memory_check(const struct tm_domain *domain, u64 key, u64 size);
int tm_memory_read(const struct tm_domain *domain, u64 key, void *dst, size_t size);
int tm_memory_write(const struct tm_domain *domain, u64 key, const void *src, size_t size);
int tm_memory_fault_in(const u8 __user *p, size_t size, bool write);
int tm_memory_restore(const struct tm_domain *domain, u64 key, const void *src, size_t size);

#endif /* _TM_MEMORY_H */
