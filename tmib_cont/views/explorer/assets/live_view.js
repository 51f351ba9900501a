// The notebook's side of the widget: it holds the page in a frame, and carries messages to and from the kernel.

const SETTLE = 80; // ms: a drag tells the kernel only where it ends

function render({ model, el }) {
  const frame = Object.assign(document.createElement("iframe"), { title: "Sweep explorer", srcdoc: model.get("page") });
  frame.setAttribute("sandbox", "allow-scripts allow-downloads");
  frame.style.cssText = `width: 100%; height: ${model.get("height")}px; border: 0`;
  let timer;
  const send = () => frame.contentWindow?.postMessage({ explorer: model.get("data") }, "*");
  const receive = ({ source, data }) => {
    if (source !== frame.contentWindow) return;
    if (data.ready) send();
    if (data.height) frame.style.height = `${data.height + 1}px`;
    if (!data.place) return;
    clearTimeout(timer);
    timer = setTimeout(() => model.send(data.place), data.place.missing ? 0 : SETTLE);
  };
  window.addEventListener("message", receive);
  model.on("change:data", send);
  el.style.width = "100%";
  el.append(frame);
  return () => window.removeEventListener("message", receive);
}

export default { render };
