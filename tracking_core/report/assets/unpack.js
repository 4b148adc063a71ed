// Undo packing.py: base64, then deflate, then the byte planes of 64-bit floats.

async function decodeNumbers(text) {
  const letters = atob(text);
  const packed = new Uint8Array(letters.length);
  for (let i = 0; i < packed.length; i++) packed[i] = letters.charCodeAt(i);
  const stream = new Response(packed).body.pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = planes.length / 8;
  const bytes = new Uint8Array(planes.length);
  for (let plane = 0; plane < 8; plane++) {
    for (let i = 0; i < count; i++) bytes[8 * i + plane] = planes[plane * count + i];
  }
  return new Float64Array(bytes.buffer);
}

/** Records, each with one flat array per field and its stamp as a number. */
async function unpackAll(columns) {
  const records = [];
  for (const [name, column] of Object.entries(columns)) {
    const [sizes, values] = await Promise.all([column.sizes, column.values].map(decodeNumbers));
    let start = 0;
    sizes.forEach((size, index) => {
      records[index] ??= {};
      records[index][name] =
        name === "stamp" ? values[start] : values.subarray(start, start + size);
      start += size;
    });
  }
  return records;
}

/** Those of the records that have a stamp. */
const unpack = async (columns) =>
  (await unpackAll(columns)).filter((record) => Number.isFinite(record.stamp));

/** A flat array as rows of `width` numbers. */
const rowsOf = (flat, width) =>
  Array.from({ length: flat.length / width }, (_, i) => flat.subarray(i * width, (i + 1) * width));
