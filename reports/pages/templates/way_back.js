// A tearsheet's address names the report's tab that was left, and hands it on to the other tearsheet.
document.getElementById("back").hash = address.get("tab") ?? "";
for (const link of document.querySelectorAll("#other-tearsheet")) link.search = location.search;
