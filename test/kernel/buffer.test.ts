import { expect, onTestFinished, test } from "vitest";
import { setBlockLength } from "../../src/kernel/buffer.js";
import { type HostArray, KernelBuffer } from "../../src/kernel/index.js";

test("a buffer goes to a file and back by blocks, in part rounded", async () => {
  setBlockLength(3);
  onTestFinished(() => setBlockLength());
  const numbers = Float64Array.from({ length: 11 }, (_, i) => 1 / (i + 3));
  const [whole, restored] = [KernelBuffer.from(numbers), KernelBuffer.allocate("double", 11)];
  let file: HostArray[] = [];
  const write = async (blocks: readonly HostArray[]) => void (file = blocks.map((block) => block.slice()));
  await whole.send(write, 4);
  expect(file.map(({ byteLength }) => byteLength)).toEqual([24, 8, 12, 12, 4]);
  await restored.receive(async (blocks) => blocks.forEach((block, i) => block.set(file[i])), 4);
  await restored.send(write);
  expect(file.flatMap((block) => [...block])).toEqual([...numbers].map((x, i) => (i < 4 ? x : Math.fround(x))));
  for (const buffer of [whole, restored]) buffer.release();
});
