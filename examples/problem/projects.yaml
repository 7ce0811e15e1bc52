# Projects that earn money and share their equipment
_target_: projects.projects
n: 30
tools: 40
