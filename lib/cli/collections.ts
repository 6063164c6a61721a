// Helpers for the command's maps and sets, most of which are caches.

export function getOrInsert<K, V>(map: Map<K, V>, key: K, create: (key: K) => V): V {
  if (!map.has(key)) map.set(key, create(key));
  return map.get(key) as V;
}

export function memoize<K, V>(compute: (key: K) => V): (key: K) => V {
  const cache = new Map<K, V>();
  return (key) => getOrInsert(cache, key, compute);
}

/** Returns false if the set already had the value. */
export function addIfNew<V>(set: Set<V>, value: V): boolean {
  return set.size < set.add(value).size;
}
