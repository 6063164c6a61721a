/** Takes items from the list until it is empty, with up to `width` actions under way at once. */
export function drain<T extends object>(
  items: T[],
  width: number,
  action: (item: T) => Promise<unknown>,
): void {
  async function work(): Promise<void> {
    for (let item; (item = items.shift());) await action(item);
  }
  for (let started = 0; started < width; started++) void work();
}
