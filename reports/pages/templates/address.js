// What the reader chose is kept in the address, so that it outlives Back and a reload, and can be
// sent on. `address.watch(show)` calls `show` now, and whenever a choice or the tab changes.
const address = (() => {
  const watchers = [];
  const show = () => watchers.forEach((watcher) => watcher());
  let chosen = new URLSearchParams(location.search);

  // Back undoes a choice that is a `step`. It passes over any other, to the tab or page before.
  function set(name, value, { step = false } = {}) {
    if ((value || null) === chosen.get(name)) return show();
    if (value) chosen.set(name, value);
    else chosen.delete(name);
    try {
      history[step ? "pushState" : "replaceState"](null, "", Object.assign(new URL(location), { search: chosen }));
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

  // Each value entered in `field` is a step, but for the keystrokes that complete one.
  function bind(name, field, unchosen = "") {
    let keyed = false, completing = false;
    field.onkeydown = () => (keyed = true);
    field.onblur = () => (keyed = completing = false);
    field.oninput = () => {
      const before = location.href;
      set(name, field.value, { step: !completing });
      completing ||= keyed && location.href !== before;
    };
    watch(() => {
      const halfTyped = keyed && !field.value;
      const value = chosen.get(name) ?? unchosen;
      if (field.value !== value && !halfTyped) field.value = value;
    });
  }

  return { get: (name) => chosen.get(name), set, watch, bind };
})();
