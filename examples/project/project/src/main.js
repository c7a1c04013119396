// The model replaces this file.
export {};
