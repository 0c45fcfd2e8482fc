/** With so many decimals, and with no sign on a number that rounds to zero. */
export function fixed(value: number, digits = 4): string {
  return value.toFixed(digits).replace(/^-(?=[0.]*$)/, "");
}
