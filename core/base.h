/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The little that core/ needs from its three hosts: BPF, the kernel and user space. */
#ifndef M46_CORE_BASE_H
#define M46_CORE_BASE_H

#include <linux/types.h>

#ifdef __KERNEL__
#include <asm/byteorder.h>
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/string.h>

#define m46_read(x) READ_ONCE(x)
#define m46_publish(x, value) smp_store_release(&(x), value)
#define m46_ntohs ntohs
#define m46_htons htons
#define m46_ntohl ntohl
#define m46_htonl htonl
#define m46_swap64(x) ((__force __u64)cpu_to_be64(x))

#else
#include <stdbool.h>
#include <stddef.h>
#ifndef __bpf__
#include <errno.h>
#include <string.h>
#endif

/* Readers reach new data through what they read here, so the dependency orders them. */
#define m46_read(x) (*(const volatile __typeof__(x) *)&(x))
#define m46_publish(x, value) __atomic_store_n(&(x), value, __ATOMIC_RELEASE)

#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
#define m46_htons(x) __builtin_bswap16(x)
#define m46_htonl(x) __builtin_bswap32(x)
#define m46_swap64(x) __builtin_bswap64(x)
#else
#define m46_htons(x) ((__u16)(x))
#define m46_htonl(x) ((__u32)(x))
#define m46_swap64(x) ((__u64)(x))
#endif

#ifdef __bpf__
/*
 * The verifiers of 6.1 and 6.12 know no bounds for the result of a byte swap. With
 * that result hidden from it, the compiler keeps the masks and shifts that give them.
 */
static inline __attribute__((__always_inline__)) __u32 m46_opaque(__u32 value)
{
	__asm__("" : "+r"(value));
	return value;
}

#define m46_ntohs(x) ((__u16)m46_opaque(m46_htons(x)))
#define m46_ntohl(x) m46_opaque(m46_htonl(x))
#else
#define m46_ntohs m46_htons
#define m46_ntohl m46_htonl
#endif

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define __force
#endif /* __KERNEL__ */

#define m46_inline static inline __attribute__((__always_inline__))
#define m46_unlikely(x) __builtin_expect(!!(x), 0)
#define m46_likely(x) __builtin_expect(!!(x), 1)

/* The host's way to add an attribute to a netlink message. Returns 0 or a negative errno. */
typedef int m46_put_fn(void *message, __u16 type, __u32 len, const void *payload);

m46_inline __u32 m46_min(__u32 a, __u32 b)
{
	return a < b ? a : b;
}

m46_inline __u32 m46_max(__u32 a, __u32 b)
{
	return a > b ? a : b;
}

/*
 * Eight octets in network order. BPF moves them at once only if it knows them to be aligned,
 * as they are in an IPv6 header on its stack or, by the verifier's reckoning, in a frame.
 */
#ifdef __bpf__
#define m46_aligned64(at) __builtin_assume_aligned(at, 8)
#else
#define m46_aligned64(at) (at)
#endif

m46_inline __u64 m46_load64(const void *at)
{
	__u64 value;

	__builtin_memcpy(&value, m46_aligned64(at), sizeof(value));
	return m46_swap64(value);
}

m46_inline void m46_store64(void *at, __u64 value)
{
	value = m46_swap64(value);
	__builtin_memcpy(m46_aligned64(at), &value, sizeof(value));
}

/* The netmask of an IPv4 prefix length, 0 to 32, in host order. */
m46_inline __u32 m46_mask4(__u32 len)
{
	return (__u32)(0xffffffff00000000ULL >> len);
}

#endif /* M46_CORE_BASE_H */
