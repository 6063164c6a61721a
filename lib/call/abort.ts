// Listens to an AbortSignal, with one listener for each signal however many calls share it. Node
// would warn of a leak after ten.
import { events } from '../base/builtins';

interface Subscription {
  actions: Set<() => void>;
  listener: Disposable;
}

const subscriptions = new WeakMap<AbortSignal, Subscription>();

function subscribe(signal: AbortSignal): Subscription {
  const actions = new Set<() => void>();
  const listener = events().addAbortListener(signal, () => {
    for (const action of actions) action();
  });
  return { actions, listener };
}

/** Calls `action` if the signal aborts, until the function that it returns is called. */
export function onAbort(signal: AbortSignal, action: () => void): () => void {
  const subscription = subscriptions.get(signal) ?? subscribe(signal);
  subscriptions.set(signal, subscription);
  subscription.actions.add(action);
  return () => {
    subscription.actions.delete(action);
    if (subscription.actions.size > 0) return;
    subscriptions.delete(signal);
    subscription.listener[Symbol.dispose]();
  };
}
