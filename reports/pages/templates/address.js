// What the reader chose is kept in the address, so that it outlives Back and a reload, and can be
// sent on. `address.watch(show)` calls `show` now, and whenever a choice or the tab changes.
const address = (() => {
  const watchers = [];
  const show = () => watchers.forEach((watcher) => watcher());
  let chosen = new URLSearchParams(location.search);

  function set(name, value) {
    if (value) chosen.set(name, value);
    else chosen.delete(name);
    try {
      history.replaceState(null, "", Object.assign(new URL(location), { search: chosen }));
    } catch {
      // A page in a notebook's frame has no address of its own.
    }
    show();
  }

  addEventListener("popstate", () => {
    chosen = new URLSearchParams(location.search);
    show();
  });

  function watch(watcher) {
    watchers.push(watcher);
    watcher();
  }

  return { get: (name) => chosen.get(name), set, watch };
})();
