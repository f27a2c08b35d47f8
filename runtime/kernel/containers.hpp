// Lines and heaps of requests. Neither allocates, except when a heap outgrows its largest size so far. If they are
// Tracked, each request's Links follow its place in them.
#pragma once

#include <utility>

#include "runtime/kernel/host.hpp"
#include "runtime/kernel/links.hpp"

namespace headway::kernel {

/// The last request's link is never set, so the end is known by the tail.
inline bool is_empty(const Fifo& fifo) { return fifo.tail == &fifo.head; }

inline void push(Fifo& fifo, Request* request, Features features) {
  if (has(features, Tracked)) links_of(request).link = fifo.tail;
  *fifo.tail = request;
  fifo.tail = &request->next;
}

/// Takes out the request that `link` points to.
inline Request* remove(Fifo& fifo, Request** link, Features features) {
  Request* const request = *link;
  const bool is_last = fifo.tail == &request->next;
  *link = request->next;
  fifo.tail = is_last ? link : fifo.tail;
  if (has(features, Tracked) && !is_last) links_of(*link).link = link;
  return request;
}

inline Request* pop(Fifo& fifo, Features features) { return remove(fifo, &fifo.head, features); }

inline void put(HeapEntry* entries, uint64_t position, HeapEntry entry, Features features) {
  entries[position] = entry;
  if (has(features, Tracked)) links_of(entry.request).position = position;
}

inline void sift_up(Heap& heap, uint64_t hole, HeapEntry entry, Features features) {
  HeapEntry* const entries = heap.entries;
  while (hole > 0 && entry.key < entries[(hole - 1) / 2].key) {
    put(entries, hole, entries[(hole - 1) / 2], features);
    hole = (hole - 1) / 2;
  }
  put(entries, hole, entry, features);
}

inline void push(State& state, Heap& heap, HeapEntry entry, Features features) {
  if (heap.size == heap.capacity) [[unlikely]]
    headway_grow_heap(state, heap);
  sift_up(heap, heap.size++, entry, features);
}

/// Moves the hole down to a leaf and fills it from there, which takes no branch on the keys on the way down.
inline HeapEntry remove(Heap& heap, uint64_t hole, Features features) {
  HeapEntry* const entries = heap.entries;
  const HeapEntry removed = entries[hole];
  const uint64_t last = --heap.size;
  if (hole == last) return removed;
  for (uint64_t child = (2 * hole) + 1; child + 1 < last; child = (2 * hole) + 1) {
    child += static_cast<uint64_t>(entries[child + 1].key < entries[child].key);
    put(entries, hole, entries[child], features);
    hole = child;
  }
  if (const uint64_t only = (2 * hole) + 1; only < last) {
    put(entries, hole, entries[only], features);
    hole = only;
  }
  sift_up(heap, hole, entries[last], features);
  return removed;
}

/// Later than any time, even an infinite one.
constexpr Key vacant{0, ~uint64_t{0}};

/// It lacks only the seat.
inline Key seat_key(State& state, double finish) { return key_at(finish, state.sequence++ << Seats::bits); }

inline void take_seat(State& state, Seats& seats, Request* request, Key key, Features features) {
  if (seats.size == seats.capacity) [[unlikely]]
    headway_add_seats(state, seats, features);
  const uint64_t seat = seats.empty[seats.capacity - ++seats.size];
  seats.requests[seat] = request;
  if (has(features, Tracked)) links_of(request).position = seat;
  climb(seats.tournament, seats.capacity + seat, {key.minor | seat, key.major});
  if (has(features, Preemptive))
    climb(seats.victims, seats.capacity + seat, {(~request->rank.minor << Seats::bits) | seat, ~request->rank.major});
}

inline HeapEntry leave_seat(Seats& seats, uint64_t seat, Features features) {
  const HeapEntry left{seats.key_of(seat), std::exchange(seats.requests[seat], nullptr)};
  seats.empty[seats.capacity - seats.size--] = static_cast<uint32_t>(seat);
  climb(seats.tournament, seats.capacity + seat, vacant);
  if (has(features, Preemptive)) climb(seats.victims, seats.capacity + seat, vacant);
  return left;
}

template <class Visit>
void for_each_seated(const Seats& seats, Visit visit) {
  for (uint64_t seat = 0; seat < seats.capacity; ++seat) {
    if (seats.requests[seat] != nullptr) visit(seat, HeapEntry{seats.key_of(seat), seats.requests[seat]});
  }
}

}  // namespace headway::kernel
