// Requests to `isomush review`, and the last few shapes that it sent.

import { byId } from "../../report/page/dom.js";
import { Shape } from "../../report/page/shape.js";

const TOKEN = new URLSearchParams(location.search).get("token");
// A few screens of the sheet, and a few large ones.
const SHAPES_KEPT = { thumbnail: 120, full: 8 };
const kept = { thumbnail: new Map(), full: new Map() };

export const address = (path, query = {}) => `${path}?${new URLSearchParams({ ...query, token: TOKEN })}`;

// With a `body`, it changes the run.
export async function ask(path, query, body) {
  const sent = body && { method: "POST", body: JSON.stringify(body) };
  const answer = await fetch(address(path, query), sent).catch(() => {
    throw new Error("isomush review does not answer; start it again, and open its new address");
  });
  if (!answer.ok) throw new Error(await answer.text());
  return answer.json();
}

export function showFailure(error) {
  Object.assign(byId("failure"), { textContent: error?.message ?? "", hidden: !error });
}

// A scan that is matched anew has a new number.
export function shapeOf({ name, number }, detail) {
  const shapes = kept[detail];
  const shape = shapes.get(number) ?? ask("shape", { name, detail }).then((packed) => new Shape(packed));
  shapes.delete(number);
  shapes.set(number, shape);
  if (shapes.size > SHAPES_KEPT[detail]) shapes.delete(shapes.keys().next().value);
  shape.catch(() => shapes.delete(number));
  return shape;
}
