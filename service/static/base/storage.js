// What the browser keeps for the page. It may refuse, or be full, and the page must work all the same.

function area(name) {
  // Two services under different paths of one host must not share keys or drafts.
  const full = (key) => `sparse-apca:${location.pathname}:${key}`;
  return {
    /** The `get` and `set` of one key. */
    at(key) {
      return { get: () => this.get(key), set: (value) => this.set(key, value) };
    },
    get(key) {
      try {
        return JSON.parse(window[name].getItem(full(key)));
      } catch {
        return null;
      }
    },
    /** Null removes the entry. Returns whether the value was kept. */
    set(key, value) {
      try {
        window[name].removeItem(full(key));
        if (value !== null) window[name].setItem(full(key), JSON.stringify(value));
        return true;
      } catch {
        return false;
      }
    },
  };
}

export const forThisTab = area("sessionStorage");
export const forThisDevice = area("localStorage");
