// The key, kept in the browser's storage, or in memory where that is turned off.

const NAME = "quditshadow.key";
let inMemory = null;

export function storedKey() {
  try {
    return localStorage.getItem(NAME) ?? inMemory;
  } catch {
    return inMemory;
  }
}

/** Null signs out. */
export function storeKey(key) {
  inMemory = null;
  try {
    if (key === null) localStorage.removeItem(NAME);
    else localStorage.setItem(NAME, key);
  } catch {
    inMemory = key;
  }
}

export function whenAnotherTabChangesKey(react) {
  addEventListener("storage", (event) => [NAME, null].includes(event.key) && react());
}
