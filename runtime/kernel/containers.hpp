// Lines and heaps of requests. Neither allocates, except when a heap outgrows its largest size so far.
#pragma once

#include "runtime/kernel/host.hpp"

namespace headway::kernel {

inline void push(Fifo& fifo, Request* request) {
  *fifo.tail = request;
  fifo.tail = &request->next;
}

/// The last request's link is never set, so the end is known by the tail.
inline Request* pop(Fifo& fifo) {
  Request* const request = fifo.head;
  fifo.head = request->next;
  fifo.tail = fifo.tail == &request->next ? &fifo.head : fifo.tail;
  return request;
}

inline void sift_up(Heap& heap, uint64_t hole, HeapEntry entry) {
  HeapEntry* const entries = heap.entries;
  while (hole > 0 && entry.key < entries[(hole - 1) / 2].key) {
    entries[hole] = entries[(hole - 1) / 2];
    hole = (hole - 1) / 2;
  }
  entries[hole] = entry;
}

inline void push(State& state, Heap& heap, HeapEntry entry) {
  if (heap.size == heap.capacity) [[unlikely]]
    headway_grow_heap(state, heap);
  sift_up(heap, heap.size++, entry);
}

/// Moves the hole down to a leaf and fills it from there, which takes no branch on the keys on the way down.
inline HeapEntry remove(Heap& heap, uint64_t hole) {
  HeapEntry* const entries = heap.entries;
  const HeapEntry removed = entries[hole];
  const uint64_t last = --heap.size;
  if (hole == last) return removed;
  for (uint64_t child = (2 * hole) + 1; child + 1 < last; child = (2 * hole) + 1) {
    child += static_cast<uint64_t>(entries[child + 1].key < entries[child].key);
    entries[hole] = entries[child];
    hole = child;
  }
  if (const uint64_t only = (2 * hole) + 1; only < last) {
    entries[hole] = entries[only];
    hole = only;
  }
  sift_up(heap, hole, entries[last]);
  return removed;
}

}  // namespace headway::kernel
