/** The letter for each occupation of an orbital: 0 empty, 1 α, 2 β, 3 both. */
export const OCCUPATION_SYMBOLS = "0ab2";

export function occupationsFromText(text: string): Uint8Array {
  return Uint8Array.from(text, (symbol) => OCCUPATION_SYMBOLS.indexOf(symbol));
}

export function occupationsAsText(occupations: ArrayLike<number>): string {
  return Array.from(occupations, (occupation) => OCCUPATION_SYMBOLS[occupation]).join("");
}
