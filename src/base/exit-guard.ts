// A second Ctrl-C ends the command on the spot, except during a short step that must not be cut off.

let guards = 0;

/** Gives the function that ends the guard. */
export function guardExit(): () => void {
  guards++;
  return () => void guards--;
}

export function mayExit(): boolean {
  return guards === 0;
}
