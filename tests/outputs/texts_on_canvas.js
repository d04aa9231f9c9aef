// Records the texts that pages really draw. `await faultyTexts()` lists those that cannot be read.

let drawnTexts = [];
const fillText = CanvasRenderingContext2D.prototype.fillText;
CanvasRenderingContext2D.prototype.fillText = function (text, x, y) {
  const m = this.measureText(text), place = this.getTransform();
  const [left, right] = [x - m.actualBoundingBoxLeft, x + m.actualBoundingBoxRight];
  const [top, bottom] = [y - m.actualBoundingBoxAscent, y + m.actualBoundingBoxDescent];
  const corners = [[left, top], [right, top], [right, bottom], [left, bottom]]
    .map(([x, y]) => place.transformPoint({x, y}));
  const size = parseFloat(this.font.match(/([\d.]+)px/)[1]);
  if (text.trim()) drawnTexts.push({canvas: this.canvas, text, size, corners});
  return fillText.apply(this, arguments);
};

// Two rectangles are apart if their shadows on one of their own sides are.
function areApart(a, b) {
  return [a, b].flatMap((box) => [1, 3].map((k) => [box[k].x - box[0].x, box[k].y - box[0].y]))
    .some(([dx, dy]) => {
      const [p, q] = [a, b].map((box) => box.map(({x, y}) => x * dx + y * dy));
      return Math.max(...p) <= Math.min(...q) || Math.max(...q) <= Math.min(...p);
    });
}

window.faultyTexts = async () => {
  const plots = [...Bokeh.index.all_views()].filter((v) => v.model.type == "Figure" && v.el.isConnected);
  drawnTexts = [];
  for (const plot of plots) plot.request_repaint();
  await Promise.all(plots.map((plot) => plot.ready));
  const ids = new Map(drawnTexts.map(({canvas}, k) => [canvas, k]));
  const key = ({canvas, text, corners}) => [ids.get(canvas), text, corners[0].x, corners[0].y].join();
  const texts = [...new Map(drawnTexts.map((each) => [key(each), each])).values()];
  const faults = texts.filter(({size}) => size < 10).map(({text}) => `${text} is small`);
  for (const {canvas, text, corners} of texts) {
    if (corners.some(({x}) => x < -1 || x > canvas.width + 1)) faults.push(`${text} is cut off`);
  }
  texts.forEach((a, k) => texts.slice(0, k).forEach((b) => {
    if (a.canvas == b.canvas && !areApart(a.corners, b.corners)) faults.push(`${a.text} is on ${b.text}`);
  }));
  return texts.length < 3 * plots.length ? ["nothing was drawn"] : faults;
};
